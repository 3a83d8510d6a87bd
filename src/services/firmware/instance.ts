import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { join } from 'node:path';
import { poll } from '../../core/async.js';
import { badInput, EspctlError, messageOf } from '../../core/errors.js';
import { asObject, tryParseJson } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import { listenError } from '../../protocols/network.js';
import { isAlive } from '../../runtime/process-tree.js';
import { readIfPresent, writeAtomically } from '../../store/files.js';
import { onLines } from './tool.js';

const LOOPBACK = '127.0.0.1';

/** One device made of a host build: its own copy of the program, its own MAC, and ports that were free. */
export interface Instance {
  state: string;
  mac: string;
  address: string;
  port: number;
  apiPort: number;
  otaPort: number;
}

export interface Boot {
  /** Settles when the REST API listens. */
  ready: Promise<void>;
  /** Resolves when the firmware ends in good order, as it does to reboot, and rejects when it crashes. */
  ended: Promise<void>;
  kill(signal: NodeJS.Signals): void;
}

/** Checks that the ports are free, and finds a free one for each 0. */
async function claimPorts(wanted: number[]): Promise<number[]> {
  const servers = wanted.map(() => createServer());
  const ports: number[] = [];
  try {
    for (const [index, server] of servers.entries()) {
      await once(server.listen(wanted[index], LOOPBACK), 'listening').catch((error: unknown) => {
        throw listenError(error, `${LOOPBACK}:${wanted[index]}`);
      });
      ports.push((server.address() as AddressInfo).port);
    }
    return ports;
  } finally {
    await Promise.all(servers.map((server) => new Promise((resolve) => server.close(resolve))));
  }
}

function macOf(state: string): string {
  const path = join(state, 'mac');
  const stored = parseMac(readIfPresent(path)?.toString());
  // 02 marks an address as locally administered, so that no real board has it.
  const mac = stored ?? String(parseMac(`02${randomBytes(5).toString('hex')}`));
  if (!stored) writeAtomically(path, `${mac}\n`);
  return mac;
}

export async function prepareInstance(
  program: string,
  state: string,
  port: number,
  apiPort: number,
): Promise<Instance> {
  const lastRunPath = join(state, 'last-run.json');
  const last = asObject(tryParseJson(readIfPresent(lastRunPath) ?? ''));
  if (isAlive(Number(last.pid)) && (await isListening(Number(last.port)))) {
    throw badInput(`Another instance is running in ${state}.`, 'Give each its own --port and --state.');
  }
  // An adopted device's record holds this port, so it stays the same for as long as it is free.
  const lastApiPort = Number(last.apiPort);
  const keptApiPort = lastApiPort > 0 && lastApiPort !== port && !(await isListening(lastApiPort)) ? lastApiPort : 0;
  const [rest = 0, api = 0, ota = 0] = await claimPorts([port, apiPort || keptApiPort, 0]);
  writeAtomically(lastRunPath, JSON.stringify({ pid: process.pid, port: rest, apiPort: api }));
  // An update over the air overwrites the program that runs.
  writeAtomically(join(state, 'program'), readFileSync(program), 0o755);
  return { state, mac: macOf(state), address: `${LOOPBACK}:${rest}`, port: rest, apiPort: api, otaPort: ota };
}

async function isListening(port: number): Promise<true | undefined> {
  const socket = connect(port, LOOPBACK);
  return once(socket, 'connect')
    .then(
      () => true as const,
      () => undefined,
    )
    .finally(() => socket.destroy());
}

async function endOf(child: ChildProcessWithoutNullStreams): Promise<void> {
  const [code, signal] = await once(child, 'close').catch((error: unknown) => [messageOf(error)]);
  if (code === 0) return;
  throw new EspctlError('TOOL_FAILED', `The firmware stopped (${signal ?? code}).`, {
    hint: 'Its last log lines may say why. A new --state folder starts it without its stored settings.',
  });
}

/** Powers an instance on. */
export function boot(instance: Instance, env: NodeJS.ProcessEnv, onLine: (line: string) => void): Boot {
  const child = spawn(join(instance.state, 'program'), {
    // In a group of its own, Ctrl-C reaches only us, and its exit is not taken for a reboot.
    detached: true,
    env: {
      ...env,
      ESPHOME_PREFDIR: instance.state,
      ESPCTL_FIRMWARE_SUPERVISED: '1',
      ESPCTL_FIRMWARE_MAC: instance.mac,
      ESPCTL_FIRMWARE_PORT: String(instance.port),
      ESPCTL_FIRMWARE_API_PORT: String(instance.apiPort),
      ESPCTL_FIRMWARE_OTA_PORT: String(instance.otaPort),
    },
  });
  onLines(child, onLine);
  const alive = new AbortController();
  const ended = endOf(child);
  ended.then(
    () => alive.abort(new EspctlError('TOOL_FAILED', 'The firmware ended before it listened.')),
    (error: unknown) => alive.abort(error),
  );
  const ready = poll(20, alive.signal, () => isListening(instance.port)).then(() => {});
  return { ready, ended, kill: (signal) => child.kill(signal) };
}
