// Whole fleets of stock OXRS lights, under `ulimit -n 1024`. The peer makes the requests that espctl made, and is spared
// understanding the replies. ESPCTL_BENCH_SIZES=100,1000 picks the sizes.
import { deepStrictEqual, strictEqual } from 'node:assert';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cleanUp, duration, espctl, scratchFolder, timed } from '../measure.js';
import { ANSWER_MS, nameOf, startBrokerFleet, startFleet } from '../virtual-fleet.js';

const SIZES = process.env.ESPCTL_BENCH_SIZES?.split(',').map(Number) ?? [100, 1000, 10_000];
const AT_ONCE = 64;
const TARGET_SIZE = 1000;

function saved(text) {
  const path = join(scratchFolder(), 'input');
  writeFileSync(path, text);
  return path;
}

/** Returns wall time, peak memory, and the CPU time of a command with its children, which a busy machine skews least. */
async function cost(command, env) {
  const limited = ['sh', '-c', 'ulimit -n 1024 && exec "$@"', 'sh', ...command];
  const { ms, stderr } = await timed(['time', '-f', '%M %U %S', ...limited], { env });
  const [kilobytes, user, system] = stderr.trim().split(/\s/).slice(-3).map(Number);
  return { ms, cpuMs: (user + system) * 1000, megabytes: kilobytes / 1024 };
}

/** Runs a command for each item, which takes the place of `ITEM`. */
const xargs = (items, command) => [
  'xargs',
  '-a',
  saved(items.join('\n')),
  '-P',
  `${AT_ONCE}`,
  '-I',
  'ITEM',
  ...command,
];

/** Runs espctl on one device, which fills its code cache. */
const warmUp = (args, env) => timed(espctl(...args, '-d', nameOf(0)), { env });

/** What each device was asked since the last call, which must be the same for all. */
function takeRequests(devices) {
  const [first, ...others] = devices.map(({ requests }) => requests.splice(0));
  for (const requests of others) deepStrictEqual(requests, first);
  return first;
}

/** One process makes all of a device's requests, which is the quickest way with curl. */
function curl(requests, command) {
  const transfers = requests.flatMap((request) => {
    const [method, path] = request.split(' ');
    const body = method === 'POST' ? ['-H', 'content-type: application/json', '-d', JSON.stringify(command)] : [];
    return ['--next', '-fsS', ...body, `http://ITEM${path}`];
  });
  return ['curl', ...transfers.slice(1)];
}

async function overHttp(args, { devices, addresses, env }) {
  await warmUp(args, env);
  for (const { requests } of devices) requests.length = 0;
  const ours = await cost(espctl(...args, '-d', 'all'), env);
  const requests = takeRequests(devices);
  const theirs = await cost(xargs(addresses, curl(requests, devices[0].commands.at(-1))), env);
  deepStrictEqual(takeRequests(devices), requests);
  const waitingMs = Math.ceil(devices.length / AT_ONCE) * requests.length * ANSWER_MS;
  return { ours, theirs, peer: 'curl', remark: `, which take ${duration(waitingMs)} to answer` };
}

/** Both read the last will and the retained config, and then publish at QoS 1. */
async function overMqtt(args, { names, port, takeCommands, env }) {
  await warmUp(args, env);
  const [, payload] = (await takeCommands())[0].split(' ');
  const ours = await cost(espctl(...args, '-d', 'all'), env);
  const commands = await takeCommands();
  strictEqual(commands.length, names.length);
  const broker = `-h 127.0.0.1 -p ${port} --nodelay`;
  const read = `mosquitto_sub ${broker} -t stat/ITEM/lwt -t conf/ITEM -C 2`;
  const write = `exec mosquitto_pub ${broker} -q 1 -t cmnd/ITEM -m '${payload}'`;
  const theirs = await cost(xargs(names, ['sh', '-c', `${read} && ${write}`]), env);
  deepStrictEqual(await takeCommands(), commands);
  return { ours, theirs, peer: 'mosquitto_sub, mosquitto_pub', remark: '' };
}

/** Each side's run of median time, of five. A fleet past the target's size takes minutes, and is run once. */
async function typical(size, measure) {
  const runs = [];
  while (runs.length < (size > TARGET_SIZE ? 1 : 5)) runs.push(await measure());
  const middle = (side) => runs.map((run) => run[side]).sort((one, other) => one.ms - other.ms)[runs.length >> 1];
  return { ...runs[0], ours: middle('ours'), theirs: middle('theirs') };
}

async function measureAll(size) {
  const fleet = await startFleet(size);
  const file = saved((await timed(espctl('fleet', 'export'), { env: fleet.env })).stdout);
  const measured = {
    '`status`': await typical(size, () => overHttp(['status'], fleet)),
    '`fleet plan`': await typical(size, () => overHttp(['fleet', 'plan', file], fleet)),
    '`light off -d all`': await typical(size, () => overHttp(['light', 'off'], fleet)),
  };
  const onBroker = await startBrokerFleet(size);
  measured['`light off -d all` over MQTT'] = await typical(size, () => overMqtt(['light', 'off'], onBroker));
  await cleanUp();
  return measured;
}

const times = ({ ms, cpuMs }) => `${duration(ms)}, CPU ${duration(cpuMs)}`;
const ratios = (one, other) => `${(one.ms / other.ms).toFixed(2)}, CPU ${(one.cpuMs / other.cpuMs).toFixed(2)}`;

function report(name, size, { ours, theirs, peer, remark }, tenth) {
  const work = `${name}, ${size.toLocaleString('en')} devices`;
  const besidePeer = {
    work: work + remark,
    espctl: `${times(ours)}, ${Math.round(ours.megabytes)} MB`,
    peer: `\`xargs -P ${AT_ONCE}\` with ${peer}: ${times(theirs)}`,
    ratio: ratios(ours, theirs),
    target: size === TARGET_SIZE ? 'at most 0.33, under 200 MB' : undefined,
  };
  if (!tenth) return [besidePeer];
  const growth = { peer: `a tenth of them: ${times(tenth)}`, ratio: ratios(ours, tenth), target: 'at most 12' };
  return [besidePeer, { work, espctl: times(ours), ...growth }];
}

export default async function fleet() {
  const bySize = {};
  for (const size of SIZES) bySize[size] = await measureAll(size);
  return Object.keys(bySize[SIZES[0]]).flatMap((name) =>
    SIZES.flatMap((size) => report(name, size, bySize[size][name], bySize[size / 10]?.[name].ours)),
  );
}
