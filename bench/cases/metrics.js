// Scrapes of `metrics --listen` while each sensor of a fleet reports every 10 s. ESPCTL_BENCH_SIZES=100 picks the size.
import { strictEqual } from 'node:assert';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { defer, duration, espctl, freePort, median, saved, serve, timed } from '../measure.js';
import { startSensorFleet } from '../virtual-fleet.js';

const SIZE = Number(process.env.ESPCTL_BENCH_SIZES?.split(',')[0] ?? 1000);
const READINGS = 20;
const REPORT_EVERY_MS = 10_000;
const TICK_MS = 100;
/** One a second, so that they span two of the exporter's own reads of every device. */
const SCRAPES = 31;

const peakMegabytesOf = (pid) => Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;

function keepReporting(nodes) {
  const ticks = REPORT_EVERY_MS / TICK_MS;
  let tick = 0;
  const timer = setInterval(() => {
    const value = 20 + (++tick % 97) / 10;
    for (const node of nodes.filter((_, index) => index % ticks === tick % ticks)) {
      for (const entity of node.entities) node.change(entity, { value, state: `${value} °C` });
    }
  }, TICK_MS);
  defer(() => clearInterval(timer));
}

export default async function metrics() {
  const [{ nodes, env }, port, file] = [await startSensorFleet(SIZE, READINGS), await freePort(), saved('')];
  const { pid } = await serve(espctl('metrics', '--listen', `${port}`, '--timeout', '30s'), port, { env });
  const scrape = async () => {
    const curl = ['curl', '-fsS', '-o', file, '-w', '%{time_total}', `http://127.0.0.1:${port}/metrics`];
    const ms = Number((await timed(curl, { env })).stdout) * 1000;
    return { ms, readings: readFileSync(file, 'utf8').split('\nespctl_entity_value{').length - 1 };
  };
  for (let tries = 0; tries < 60 && (await scrape()).readings < SIZE * READINGS; tries++) await sleep(1000);
  keepReporting(nodes);

  const times = [];
  while (times.length < SCRAPES) {
    await sleep(1000);
    const { ms, readings } = await scrape();
    strictEqual(readings, SIZE * READINGS);
    times.push(ms);
  }
  return [
    {
      work: `A scrape of \`metrics --listen\`, ${SIZE.toLocaleString('en')} devices with ${READINGS} readings each`,
      espctl: `${duration(median(times))}, slowest ${duration(Math.max(...times))}, ${Math.round(peakMegabytesOf(pid))} MB`,
      target: SIZE === 1000 ? 'under 500 ms and 250 MB' : undefined,
    },
  ];
}
