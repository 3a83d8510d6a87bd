import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, createWriteStream, openSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROOT } from '../../scripts/project.js';
import { defer, duration, espctl, median, newEnvironment, scratchFolder, timed, timedWithMemory } from '../measure.js';
import { noisyWalk, score, visitsByThreshold } from '../noisy-walk.js';

const PHONE = '06:aa:bb:cc:dd:00';
const THRESHOLD = -40;
const ABSENCES_MS = [10_000, 60_000];
const PCAP_HEADER = Buffer.from('d4c3b2a1020004000000000000000000ffff00007f000000', 'hex');
/** A record header, radiotap with flags, rate, channel and signal, and a data frame with 64 bytes of payload. */
const RECORD = Buffer.from(
  `${'00'.repeat(8)}6700000067000000 00000f002e000000000c8509c00000 08410000020000000001${PHONE}0200000000010000`
    .replace(/[ :]/g, '')
    .concat('00'.repeat(64)),
  'hex',
);

/** A frame from one of 256 stations, of which the phone is number 0. */
function record(ms, rssi, station = 0) {
  const bytes = Buffer.from(RECORD);
  bytes.writeUInt32LE(Math.floor(ms / 1000), 0);
  bytes.writeUInt32LE((ms % 1000) * 1000, 4);
  bytes.writeInt8(rssi, 30);
  bytes.writeUInt8(station, 46);
  return bytes;
}

/** From a frame entering the pipe to the bell leaving the terminal. Each frame follows a lost signal, so it rings at once. */
async function beepLatency() {
  const pipe = join(scratchFolder(), 'pipe');
  execFileSync('mkfifo', [pipe]);
  const command = espctl('find-my', PHONE, '--pcap', pipe, '--lost-after', '1ms');
  const terminal = spawn('python3', [join(ROOT, 'test', 'peers', 'terminal.py'), ...command], {
    env: newEnvironment(),
  });
  const capture = createWriteStream(pipe);
  defer(() => Promise.all([once(terminal, 'close'), capture.end()]));
  await once(capture, 'open');
  capture.write(PCAP_HEADER);
  let rang = () => {};
  terminal.stdout.on('data', (chunk) => chunk.includes(7) && rang(performance.now()));
  const delays = [];
  for (let round = 0; round < 21; round++) {
    await sleep(450);
    const ringing = new Promise((resolve) => (rang = resolve));
    const sentAt = performance.now();
    capture.write(record(round * 10_000, -35));
    delays.push((await ringing) - sentAt);
  }
  const espctlTime = `${median(delays).toFixed(1)} ms (slowest ${duration(Math.max(...delays))})`;
  return { work: 'find-my: from a reading to its beep', espctl: espctlTime, target: 'under 50 ms' };
}

function busyCapture(frames) {
  const path = join(scratchFolder(), 'busy.pcap');
  const file = openSync(path, 'w');
  writeSync(file, PCAP_HEADER);
  for (let start = 0; start < frames; start += 1000) {
    const thousand = Array.from({ length: 1000 }, (_, index) => record(start + index, -30 - (index % 47), index % 20));
    writeSync(file, Buffer.concat(thousand));
  }
  closeSync(file);
  return path;
}

/** Both print the time and signal of each frame that one of 20 stations sent. */
async function captureSpeed() {
  const env = newEnvironment();
  const findIn = (path) => timedWithMemory(espctl('find-my', PHONE, '--pcap', path, '--json'), { env });
  const million = busyCapture(1e6);
  const ours = await findIn(million);
  const fields = ['-T', 'fields', '-e', 'frame.time_epoch', '-e', 'radiotap.dbm_antsignal'];
  const tshark = await timedWithMemory(['tshark', '-n', '-r', million, '-Y', `wlan.ta == ${PHONE}`, ...fields], {
    env,
  });
  if (ours.stdout.split('\n').length !== tshark.stdout.split('\n').length) throw new Error('They disagree.');
  const larger = await findIn(busyCapture(3e6));
  const megabytes = (run) => `${Math.round(run.megabytes)} MB`;
  return {
    work: 'find-my on a capture of a million frames',
    espctl: `${duration(ours.ms)}, ${megabytes(ours)} (${megabytes(larger)} for three million)`,
    peer: `tshark: ${duration(tshark.ms)}, ${megabytes(tshark)}`,
    ratio: (ours.ms / tshark.ms).toFixed(2),
    target: '0.2, in constant memory',
  };
}

async function visitsByEspctl(path, absenceMs) {
  const command = espctl('proximity', 'watch', '--pcap', path, '--absence', `${absenceMs}ms`, '--json');
  const { stdout } = await timed(command, { env: newEnvironment() });
  const visits = [];
  for (const { type, time } of stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))) {
    if (type === 'arrive') visits.push({ from: Date.parse(time), to: Number.POSITIVE_INFINITY });
    else visits.at(-1).to = Date.parse(time);
  }
  return visits;
}

async function scoresOf(seed) {
  const walk = noisyWalk(seed);
  const path = join(scratchFolder(), 'walk.pcap');
  writeFileSync(path, Buffer.concat([PCAP_HEADER, ...walk.map(({ ms, rssi }) => record(ms, rssi))]));
  const scores = [];
  for (const absenceMs of ABSENCES_MS) {
    const truth = visitsByThreshold(walk, ({ clean }) => clean > THRESHOLD, absenceMs);
    const bare = visitsByThreshold(walk, ({ rssi }) => rssi > THRESHOLD, absenceMs);
    const ours = await visitsByEspctl(path, absenceMs);
    scores.push({ absenceMs, visits: truth.length, bare: score(bare, truth), ours: score(ours, truth) });
  }
  return scores;
}

/** False events are rare, so one walk says little: the counts of five are added up. */
async function falseEvents() {
  const all = [];
  for (const seed of [1, 2, 3, 4, 5]) all.push(...(await scoresOf(seed)));
  return ABSENCES_MS.map((absenceMs) => {
    const walks = all.filter((one) => one.absenceMs === absenceMs);
    const total = (of) => walks.reduce((sum, walk) => sum + of(walk), 0);
    const falseOf = (who) => total((walk) => walk[who].false);
    const lateOf = (who, field) => `${(median(walks.map((walk) => walk[who][field])) / 1000).toFixed(1)} s`;
    const text = (who) =>
      `${falseOf(who)} false, ${total((walk) => walk[who].missed)} missed; arrives ${lateOf(who, 'arrivalMs')}, departs ${lateOf(who, 'departureMs')} late`;
    return {
      work: `proximity watch: ${total(({ visits }) => visits)} visits on noisy walks, timeout ${absenceMs / 1000} s`,
      espctl: text('ours'),
      peer: `bare threshold: ${text('bare')}`,
      ratio: (falseOf('ours') / falseOf('bare')).toFixed(2),
      target: '0.1, under 2 s later',
    };
  });
}

export default async () => [await beepLatency(), await captureSpeed(), ...(await falseEvents())];
