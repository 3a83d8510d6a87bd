// What the benchmark cases share. Each case measures espctl and its peer in the same run.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { PEER_PATH, ROOT } from '../scripts/project.js';

export { importSource } from '../scripts/import-source.js';

const cleanUps = [];

/** Registers what to stop or remove when the case is over. */
export const defer = (cleanUp) => cleanUps.push(cleanUp);

export async function cleanUp() {
  for (const step of cleanUps.splice(0).reverse()) await step();
}

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'espctl-bench-'));
  defer(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Writes a scratch file, and returns its path. */
export function saved(text) {
  const path = join(scratchFolder(), 'input');
  writeFileSync(path, text);
  return path;
}

/** A bare environment with a scratch home. NODE_EXTRA_CA_CERTS alone would add tens of milliseconds to every start. */
export function newEnvironment() {
  const home = scratchFolder();
  return { PATH: PEER_PATH, ESPCTL_HOME: home, ESPCTL_CACHE: join(home, 'cache') };
}

export const espctl = (...args) => [process.execPath, join(ROOT, 'bin', 'run.js'), ...args];

/** Runs a command to its end, and gives its wall time and stdout. Any other exit code than `code` is an error. */
export async function timed([program, ...args], { env, code = 0, stdout = 'pipe' } = {}) {
  const startedAt = performance.now();
  const child = spawn(program, args, { env, stdio: ['ignore', stdout, 'pipe'] });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name]?.on('data', (chunk) => (output[name] += chunk));
  const [exitCode] = await once(child, 'close');
  if (exitCode !== code) throw new Error(`${[program, ...args].join(' ')} gave ${exitCode}:\n${output.stderr}`);
  return { ms: performance.now() - startedAt, ...output };
}

/** Like `timed`, with the peak resident memory in MB, as GNU time reports it. */
export async function timedWithMemory(command, options) {
  const report = join(scratchFolder(), 'memory');
  const result = await timed(['time', '-q', '-f', '%M', '-o', report, ...command], options);
  return { ...result, megabytes: Number(readFileSync(report, 'utf8')) / 1024 };
}

/** Returns wall time, peak memory, and CPU time, which a busy machine skews least. It runs under `ulimit -n 1024`. */
export async function cost(command, env) {
  const limited = ['sh', '-c', 'ulimit -n 1024 && exec "$@"', 'sh', ...command];
  const { ms, stderr } = await timed(['time', '-f', '%M %U %S', ...limited], { env, stdout: 'ignore' });
  const [kilobytes, user, system] = stderr.trim().split(/\s/).slice(-3).map(Number);
  return { ms, cpuMs: (user + system) * 1000, megabytes: kilobytes / 1024 };
}

export const median = (values) => values.toSorted((one, other) => one - other)[Math.floor(values.length / 2)];

/** The median wall time of each command, over interleaved rounds after one to warm up. */
export async function compare(commands, { rounds = 21, ...options } = {}) {
  const times = commands.map(() => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [index, command] of commands.entries()) {
      const { ms } = await timed(command.argv ?? command, { ...options, ...(command.argv && command) });
      if (round > 0) times[index].push(ms);
    }
  }
  return times.map(median);
}

export const duration = (ms) => (ms < 2000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`);

/** One row of the report, for two times. */
export function row(work, ms, peerName, peerMs, target) {
  const ratio = (ms / peerMs).toFixed(2);
  return { work, espctl: duration(ms), peer: `${peerName}: ${duration(peerMs)}`, ratio, target };
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Starts a program that runs until the case is over, and waits until it listens on `port`. */
export async function serve([program, ...args], port, options = {}) {
  const child = spawn(program, args, { env: { PATH: PEER_PATH }, stdio: 'ignore', ...options });
  defer(() => child.kill('SIGKILL'));
  for (let tries = 0; tries < 600; tries++) {
    const socket = connect(port, '127.0.0.1');
    const isUp = await once(socket, 'connect').then(Boolean, () => false);
    socket.destroy();
    if (isUp) return child;
    await sleep(50);
  }
  throw new Error(`${program} never listened on port ${port}.`);
}

/** A mosquitto that drops nothing, so that any loss is the client's. */
export async function startMosquitto() {
  const port = await freePort();
  const config = join(scratchFolder(), 'mosquitto.conf');
  const lines = [`listener ${port} 127.0.0.1`, 'allow_anonymous true', 'set_tcp_nodelay true', 'max_queued_messages 0'];
  // As root, which it is in a network namespace, mosquitto would change to a user that is not there.
  lines.push(`user ${userInfo().username}`);
  writeFileSync(config, `${lines.join('\n')}\n`);
  await serve(['mosquitto', '-c', config], port);
  return { port, url: `mqtt://127.0.0.1:${port}` };
}
