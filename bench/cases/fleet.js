// Whole fleets of stock OXRS lights, under `ulimit -n 1024`. curl makes the requests that espctl made, and is spared
// understanding the replies. ESPCTL_BENCH_SIZES=100,1000 picks the sizes.
import { deepStrictEqual } from 'node:assert';
import { fileURLToPath } from 'node:url';
import { cleanUp, cost, duration, espctl, saved, timed } from '../measure.js';
import { nameOf, startFleet } from '../virtual-fleet.js';

const SIZES = process.env.ESPCTL_BENCH_SIZES?.split(',').map(Number) ?? [100, 1000, 10_000];
const TARGET_SIZE = 1000;
const NODE_HTTP = fileURLToPath(new URL('../peers/node-http.js', import.meta.url));

/** What each device was asked since the last call, which must be the same for all. */
function takeRequests(devices) {
  const [first, ...others] = devices.map(({ requests }) => requests.splice(0).sort());
  for (const requests of others) deepStrictEqual(requests, first);
  return first;
}

/** A device answers one request at a time, so curl is quickest when it asks every device one thing before the next. */
function urlList(requests, addresses) {
  const urls = requests.flatMap((request) => addresses.map((address) => `http://${address}${request.split(' ')[1]}`));
  return saved(urls.map((url) => `url = ${url}`).join('\n'));
}

async function besideCurl(args, { devices, addresses, env }) {
  // This fills the code cache.
  await timed(espctl(...args, '-d', nameOf(0)), { env });
  for (const { requests } of devices) requests.length = 0;
  const ours = await cost(espctl(...args, '-d', 'all'), env);
  const requests = takeRequests(devices);
  const list = urlList(requests, addresses);
  const theirs = await cost(['curl', '-fsS', '--parallel', '--parallel-max', '256', '--config', list], env);
  deepStrictEqual(takeRequests(devices), requests);
  const floor = await cost([process.execPath, NODE_HTTP, list], env);
  deepStrictEqual(takeRequests(devices), requests);
  return { ours, theirs, floor };
}

/** Each side's run of median time, of seven. A fleet past the target's size is run once. */
async function typical(size, measure) {
  const runs = [];
  while (runs.length < (size > TARGET_SIZE ? 1 : 7)) runs.push(await measure());
  const middle = (side) => runs.map((run) => run[side]).sort((one, other) => one.ms - other.ms)[runs.length >> 1];
  return { ours: middle('ours'), theirs: middle('theirs'), floor: middle('floor') };
}

const times = ({ ms, cpuMs }) => `${duration(ms)}, CPU ${duration(cpuMs)}`;

export default async function fleet() {
  const rows = [];
  for (const size of SIZES) {
    const devices = await startFleet(size);
    const file = saved((await timed(espctl('fleet', 'export'), { env: devices.env })).stdout);
    for (const [name, args, target] of [
      ['status', ['status'], 'at most 1.5, under 200 MB'],
      ['fleet plan', ['fleet', 'plan', file], 'at most 2'],
    ]) {
      const { ours, theirs, floor } = await typical(size, () => besideCurl(args, devices));
      rows.push({
        work: `\`${name}\`, ${size.toLocaleString('en')} devices`,
        espctl: `${times(ours)}, ${Math.round(ours.megabytes)} MB`,
        peer: `\`curl --parallel\`: ${times(theirs)}; bare \`node:http\`: ${times(floor)}`,
        ratio: (ours.ms / theirs.ms).toFixed(2),
        target: size === TARGET_SIZE ? target : undefined,
      });
    }
    await cleanUp();
  }
  return rows;
}
