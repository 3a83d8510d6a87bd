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
const LAST_RUN = 'last-run.json';

/** One device made of a host build: its own copy of the program, its own MAC, and ports that were free. */
export interface Instance {
  state: string;
  mac: string;
  address: string;
  /** The port of the REST API or, for a stock program, of the native API. A port is 0 if there is no such server. */
  port: number;
  apiPort: number;
  otaPort: number;
}

/** What is compiled into an ESPHome program that has none of our components. A port is 0 if there is no such server. */
export type StockProgram = Pick<Instance, 'mac' | 'apiPort' | 'otaPort'>;

export interface Boot {
  /** Settles when the instance's `port` listens. */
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

/** Refuses a state folder that is in use. Returns the API port of the last run in it, or 0. */
async function checkLastRun(state: string): Promise<number> {
  const last = asObject(tryParseJson(readIfPresent(join(state, LAST_RUN)) ?? ''));
  if (isAlive(Number(last.pid)) && (await isListening(Number(last.port)))) {
    throw badInput(`Another instance is running in ${state}.`, 'Give each its own --port and --state.');
  }
  return Number(last.apiPort) || 0;
}

/** The port if nothing listens on it and it is not `reserved`, or else 0. */
async function ifFree(port: number, reserved: number): Promise<number> {
  return port > 0 && port !== reserved && !(await isListening(port)) ? port : 0;
}

function install(program: string, instance: Omit<Instance, 'address'>): Instance {
  const { state, port, apiPort } = instance;
  writeAtomically(join(state, LAST_RUN), JSON.stringify({ pid: process.pid, port, apiPort }));
  // An update over the air overwrites the program that runs.
  writeAtomically(join(state, 'program'), readFileSync(program), 0o755);
  return { ...instance, address: `${LOOPBACK}:${port}` };
}

export async function prepareInstance(
  program: string,
  state: string,
  port: number,
  apiPort: number,
): Promise<Instance> {
  // An adopted device's record holds this port, so it stays the same for as long as it is free.
  const keptApiPort = await ifFree(await checkLastRun(state), port);
  const [rest = 0, api = 0, ota = 0] = await claimPorts([port, apiPort || keptApiPort, 0]);
  return install(program, { state, mac: macOf(state), port: rest, apiPort: api, otaPort: ota });
}

/** A stock program keeps its MAC, and its own ports while they are free and `apiPort` is 0. */
export async function prepareStockInstance(
  program: string,
  state: string,
  apiPort: number,
  stock: StockProgram,
): Promise<Instance> {
  if (apiPort && !stock.apiPort) {
    throw badInput('--api-port was given, but this firmware has no native API.', 'Add an api: block to the file.');
  }
  const lastApiPort = await checkLastRun(state);
  const wantedApiPort = apiPort || (await ifFree(stock.apiPort, 0)) || (await ifFree(lastApiPort, 0));
  const [free = 0, ota = 0] = await claimPorts([wantedApiPort, await ifFree(stock.otaPort, wantedApiPort)]);
  const api = stock.apiPort && free;
  return install(program, { state, mac: stock.mac, port: api, apiPort: api, otaPort: stock.otaPort && ota });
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
  const ready = poll(20, alive.signal, async () => instance.port === 0 || isListening(instance.port)).then(() => {});
  return { ready, ended, kill: (signal) => child.kill(signal) };
}
