import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { defer, espctl, median, newEnvironment, timed } from '../measure.js';

const [PIXELS, FPS, SECONDS] = [5000, 60, 10];
const LAST_UNIVERSE = Math.ceil(PIXELS / 170);

/** Measured at the receiver: a frame is on time when its last universe arrives within 0.4 periods of its slot. */
async function latePercent() {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 4 << 20 }).bind(0, '127.0.0.1');
  await once(socket, 'listening');
  defer(() => socket.close());
  const arrivals = [];
  socket.on('message', (packet) => packet.readUInt16BE(113) === LAST_UNIVERSE && arrivals.push(performance.now()));

  const flags = [
    '--pixels',
    PIXELS,
    '--fps',
    FPS,
    '--for',
    `${SECONDS}s`,
    '--to',
    `127.0.0.1:${socket.address().port}`,
  ];
  const { stdout } = await timed(espctl('light', 'stream', 'rainbow', '--json', ...flags.map(String)), {
    env: newEnvironment(),
  });
  const frames = arrivals.slice(0, JSON.parse(stdout).results[0].data.frames);
  const periodMs = 1000 / FPS;
  // The schedule is where most frames fall within a period: their circular mean.
  const sum = (part) => frames.reduce((total, at) => total + part((2 * Math.PI * at) / periodMs), 0);
  const phase = Math.atan2(sum(Math.sin), sum(Math.cos)) / (2 * Math.PI);
  const slots = frames.map((at) => at / periodMs - phase);
  const onTime = new Set(slots.filter((slot) => Math.abs(slot - Math.round(slot)) < 0.4).map(Math.round)).size;
  return Math.max(0, 100 - (100 * onTime) / (FPS * SECONDS));
}

export default async function stream() {
  const runs = [await latePercent(), await latePercent(), await latePercent()];
  const work = '`espctl light stream`, 5,000 pixels at 60 frames a second';
  const late = `${median(runs).toFixed(1)}% late (worst run ${Math.max(...runs).toFixed(1)}%)`;
  return [{ work, espctl: late, target: 'under 1%' }];
}
