// `npm run soak -- [--events N] [--restarts N]`: espctl and the host firmware through many events and broker restarts.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import mqtt from 'mqtt';
import { isolated } from '../scripts/isolation.js';
import { PYTHON_BIN, ROOT, run } from '../scripts/project.js';
import { cleanUp, defer, espctl, freePort, median, newEnvironment, scratchFolder, serve, timed } from './measure.js';

/** The smoke detector answers this command with an event for each of its inputs. */
const COMMAND = '{"queryInputs":true}';
const EVENTS_A_COMMAND = 16;
/** So few that their answers fit the firmware's queue, which makes any loss a fault. */
const COMMANDS_AT_ONCE = 8;
/** The firmware takes a shorter session for a sign of trouble, and backs off for up to 30 s. */
const SHORTEST_SESSION_MS = 10_500;
const PATIENCE_MS = 60_000;
/** How much more memory the last fifth of the run may take than the second. The first is for warming up. */
const FLAT = 1.15;

const { values } = parseArgs({
  options: { events: { type: 'string', default: '1000000' }, restarts: { type: 'string', default: '50' } },
});
const [events, restarts] = [Number(values.events), Number(values.restarts)];

const megabytesOf = (pid) => Number(execFileSync('ps', ['-o', 'rss=', '-p', `${pid}`])) / 1024;

async function until(check, what) {
  for (const deadline = Date.now() + PATIENCE_MS; !check(); await sleep(5)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}.`);
  }
}

async function startBroker() {
  const port = await freePort();
  const config = join(scratchFolder(), 'mosquitto.conf');
  const lines = [`listener ${port} 127.0.0.1`, 'allow_anonymous true', 'set_tcp_nodelay true'];
  writeFileSync(config, `${[...lines, `user ${userInfo().username}`].join('\n')}\n`);
  const start = () => serve(['mosquitto', '-c', config], port);
  let running = await start();
  async function restart() {
    running.kill('SIGKILL');
    await once(running, 'exit');
    running = await start();
  }
  return { url: `mqtt://127.0.0.1:${port}`, restart };
}

/** Port 3 is in alarm throughout. Returns the process id of the firmware itself, which is another after a reboot. */
async function startFirmware(env, brokerUrl) {
  const port = await freePort();
  await timed(espctl('firmware', 'build', 'smoke-detector', '--chip', 'host', '--out', scratchFolder()), { env });
  const command = espctl('firmware', 'run', 'smoke-detector', '--port', `${port}`, '--state', scratchFolder());
  const supervisor = await serve(command, port, { env });
  // Killed outright, it would leave the firmware to write its state while the folder is being removed.
  defer(() => supervisor.kill() && once(supervisor, 'exit'));
  await timed(espctl('adopt', `127.0.0.1:${port}`, '--broker', brokerUrl, '--client-id', 'soak'), { env });
  await fetch(`http://127.0.0.1:${port}/board/pins`, { method: 'POST', body: '{"in9":0}' });
  return Number(execFileSync('pgrep', ['-P', `${supervisor.pid}`]));
}

/** Counts the lines of a stream by their type. */
function startStream(command, env, seen) {
  const [program, ...args] = espctl(...command, '--json');
  const child = spawn(program, args, { env, stdio: ['ignore', 'pipe', 'inherit'] });
  defer(() => child.kill('SIGKILL'));
  createInterface(child.stdout).on('line', (line) => {
    const { type } = JSON.parse(line);
    seen[type] = (seen[type] ?? 0) + 1;
  });
  return { pid: child.pid, seen };
}

/** Scrapes `metrics --listen` five times a second, and keeps the last text. */
async function startMetrics(env) {
  const port = await freePort();
  const { pid } = await serve(espctl('metrics', '--listen', `${port}`), port, { env });
  const scraper = { pid, scrapes: 0, failures: 0, text: '' };
  const scrape = async () => {
    const reply = await fetch(`http://127.0.0.1:${port}/metrics`);
    scraper.text = await reply.text();
    scraper[reply.ok ? 'scrapes' : 'failures']++;
  };
  const timer = setInterval(() => scrape().catch(() => scraper.failures++), 200);
  defer(() => clearInterval(timer));
  return scraper;
}

/** Asks until `watch` shows that it is listening, and then lets the last answers pass. */
async function untilListening(brokerUrl, seen) {
  const client = await mqtt.connectAsync(brokerUrl);
  const asking = setInterval(() => client.publish('cmnd/soak', COMMAND), 500);
  await until(() => seen.input > 0, 'the first event').finally(() => clearInterval(asking));
  await client.endAsync();
  await sleep(2000);
  seen.input = 0;
}

async function raiseEvents(brokerUrl, seen, total) {
  const client = await mqtt.connectAsync(brokerUrl);
  client.stream.setNoDelay(true);
  defer(() => client.end(true));
  for (let raised = seen.input; raised < total; ) {
    for (let sent = 0; sent < COMMANDS_AT_ONCE && raised < total; sent++, raised += EVENTS_A_COMMAND) {
      client.publish('cmnd/soak', COMMAND);
    }
    await until(() => seen.input >= raised, `event ${raised}: one was lost`);
  }
  await client.endAsync();
}

function isFlat(name, sizes) {
  const fifth = Math.ceil(sizes.length / 5);
  const [early, late] = [median(sizes.slice(fifth, 2 * fifth)), median(sizes.slice(-fifth))];
  const figures = [sizes[0], early, late, Math.max(...sizes)].map((size) => `${size.toFixed(1)} MB`);
  console.log(`| ${name} | ${figures.join(' | ')} |`);
  return late <= early * FLAT;
}

async function soak() {
  const tools = { ESPCTL_ESPHOME: join(PYTHON_BIN, 'esphome'), ESPCTL_CACHE: join(ROOT, '.build', 'cache') };
  const env = { ...process.env, ...newEnvironment(), ...tools };
  const broker = await startBroker();
  const firmware = await startFirmware(env, broker.url);
  const { pid, seen } = startStream(['watch', '--type', 'input'], env, { input: 0, lost: 0, gap: 0 });
  const alert = startStream(['alert'], env, { firing: 0, resolved: 0 });
  const metrics = await startMetrics(env);
  await untilListening(broker.url, seen);

  const programs = { watch: pid, alert: alert.pid, metrics: metrics.pid, firmware };
  const sizes = Object.fromEntries(Object.keys(programs).map((name) => [name, []]));
  const total = (session) => Math.ceil((events * session) / (restarts + 1) / EVENTS_A_COMMAND) * EVENTS_A_COMMAND;
  for (let session = 1; session <= restarts + 1; session++) {
    await Promise.all([raiseEvents(broker.url, seen, total(session)), sleep(SHORTEST_SESSION_MS)]);
    await until(() => /^espctl_entity_value.*"smoke"/m.test(metrics.text), 'metrics to serve the smoke inputs');
    for (const [name, pid] of Object.entries(programs)) sizes[name].push(megabytesOf(pid));
    const now = Object.entries(sizes).map(([name, all]) => `${name} ${all.at(-1).toFixed(1)} MB`);
    console.error(`${seen.input} events, ${session - 1} restarts: ${now.join(', ')}`);
    if (session > restarts) break;
    await broker.restart();
    await until(() => seen.gap >= session, 'watch to be back');
  }

  console.log(`Lines of watch: ${JSON.stringify(seen)}`);
  console.log(`Lines of alert: ${JSON.stringify(alert.seen)}`);
  console.log(`Scrapes of metrics: ${metrics.scrapes}\n`);
  console.log('| Resident memory | First | Second fifth | Last fifth | Most |\n|---|---|---|---|---|');
  const growing = Object.keys(sizes).filter((name) => !isFlat(name, sizes[name]));
  if (growing.length > 0) throw new Error(`The memory of ${growing.join(' and ')} grew.`);
  if (alert.seen.firing !== 1 || alert.seen.resolved > 0) throw new Error('The alarm did not fire exactly once.');
  if (metrics.failures > 0) throw new Error(`${metrics.failures} scrapes failed.`);
  if (seen.input !== total(restarts + 1)) throw new Error('Some events came twice.');
  if (seen.lost !== restarts || seen.gap !== restarts) throw new Error('watch did not mark each restart once.');
}

if (!(events > 0 && Number.isInteger(restarts) && restarts > 0)) {
  console.error('Usage: npm run soak -- [--events N] [--restarts N]');
  process.exitCode = 2;
} else if (process.env.ESPCTL_SOAK_STARTED) await soak().finally(cleanUp);
else {
  const command = isolated([process.execPath, fileURLToPath(import.meta.url), ...process.argv.slice(2)]);
  run(...command, { env: { ESPCTL_SOAK_STARTED: '1' } });
}
