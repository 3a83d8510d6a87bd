import { isIP } from 'node:net';
import { hostOf, parseUrl } from '../../core/address.js';
import { explainTimeout } from '../../core/async.js';
import type { DeviceSecrets } from '../../core/device.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { confirmed, type Report, sent } from '../../core/outcome.js';
import type { StepWork } from '../../core/step.js';
import type { ImprovClient, ImprovInfo, ImprovState } from '../../protocols/improv/client.js';
import type { SerialConsole } from '../../protocols/serial/console.js';
import type { Task } from '../../runtime/task.js';
import type { DeviceDescription } from '../device/devices.js';
import type { WifiLogin } from './wifi.js';

export interface AdoptChoice {
  name?: string;
  tags?: string[];
}

/** A board that has answered over Improv. */
export interface ImprovBoard {
  task: Task;
  serial: SerialConsole;
  improv: ImprovClient;
  state: ImprovState;
  info: ImprovInfo | undefined;
}

export interface Joined {
  ssid: string;
  firmware: { name: string; version: string } | null;
  address: string | null;
  adopted: DeviceDescription | null;
}

const CONNECT_MS = 10_000;
const INFO_MS = 3000;
/** ESPHome itself gives up after at most 90 s, and then says why. */
const JOIN_MS = 100_000;
const LONGEST_RESET_MS = 10_000;

/** Runs a request as a step. If the port is gone at the deadline, or for longer than a reset takes, reports that. */
export function askBoard<T>(
  { serial, task }: Pick<ImprovBoard, 'serial' | 'task'>,
  signal: AbortSignal,
  usualMs: number,
  request: StepWork<T>,
  [message, hint]: [message: string, hint: string],
): Promise<T> {
  return explainTimeout(
    serial.unlessAwayFor(LONGEST_RESET_MS, task.step(signal, task.timeoutFor(usualMs), request)),
    () => serial.loss ?? new EspctlError('TIMEOUT', message, { hint }),
  );
}

export async function connectImprov(
  serial: SerialConsole,
  improv: ImprovClient,
  task: Task,
  signal: AbortSignal,
): Promise<ImprovBoard> {
  task.progress('Connecting over Improv');
  const state = await askBoard({ serial, task }, signal, CONNECT_MS, (signal) => improv.state(signal), [
    'The board does not answer over Improv.',
    'Press its reset button. Its firmware needs Improv serial (ESPHome: improv_serial), on this USB socket.',
  ]);
  if (state === 'stopped') throw new EspctlError('REFUSED', 'The firmware has switched WiFi setup off.');
  const info = await task
    .step(signal, INFO_MS, (signal) => improv.info(signal))
    .catch((error: unknown) => {
      if (hasCode(error, 'UNSUPPORTED', 'TIMEOUT')) return undefined;
      throw error;
    });
  return { serial, improv, task, state, info };
}

export async function joinAndAdopt(
  board: ImprovBoard,
  { ssid, password }: WifiLogin,
  adopt: (AdoptChoice & { secrets?: DeviceSecrets }) | undefined,
  signal: AbortSignal,
): Promise<Report<Joined>> {
  const { improv, task, state, info } = board;
  task.progress(`Joining ${ssid}`);
  const urls = await askBoard(board, signal, JOIN_MS, (signal) => improv.join(ssid, password, signal), [
    `The board did not report whether it joined "${ssid}".`,
    'Watch it with `espctl monitor`, and try again with `espctl provision`.',
  ]);
  const address = addressAmong(urls, info?.name);
  const firmware = info ? { name: info.firmware, version: info.version } : null;
  const adopted = adopt ? await (await import('./adopt-joined.js')).adoptJoined(address, adopt, task, signal) : null;
  const joined = { ssid, firmware, address, adopted };
  if (state !== 'provisioned') return confirmed(joined);
  return sent(joined, 'The board already had WiFi settings, so its success may be from the old connection.');
}

/** Skips URLs of the maker's web site, and falls back to the board's mDNS name. */
export function addressAmong(urls: readonly string[], name = ''): string | null {
  const isLocal = (url: URL): boolean => isIP(hostOf(url)) !== 0 || hostOf(url).endsWith('.local');
  const own = urls.map(parseUrl).find((url) => url?.protocol.startsWith('http') && isLocal(url));
  if (own) return own.protocol === 'http:' ? own.host : own.origin;
  return /^[a-z\d][\w-]{0,62}$/i.test(name) ? `${name.toLowerCase()}.local` : null;
}
