import { isIP } from 'node:net';
import { hostOf, parseUrl } from '../../core/address.js';
import { explainTimeout, within } from '../../core/async.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { confirmed, type Report, sent } from '../../core/outcome.js';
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
export interface Greeted {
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

const GREETING_MS = 10_000;
const ANSWER_MS = 3000;
/** ESPHome itself gives up after at most 90 s, and then says why. */
const JOIN_MS = 100_000;
const LONGEST_RESET_MS = 10_000;

/** Waits for an answer. A port that is away when time is up, or for longer than a reset takes, is the cause. */
export function answerOf<T>(serial: SerialConsole, work: Promise<T>, message: string, hint: string): Promise<T> {
  return explainTimeout(
    serial.unlessAwayFor(LONGEST_RESET_MS, work),
    () => serial.loss ?? new EspctlError('TIMEOUT', message, { hint }),
  );
}

export async function greet(
  serial: SerialConsole,
  improv: ImprovClient,
  task: Task,
  signal: AbortSignal,
): Promise<Greeted> {
  task.progress('Asking over Improv');
  task.need(signal, GREETING_MS);
  const state = await answerOf(
    serial,
    improv.state(signal),
    'The board does not answer over Improv.',
    'Press its reset button. Its firmware needs Improv serial (ESPHome: improv_serial), on this USB socket.',
  );
  if (state === 'stopped') throw new EspctlError('REFUSED', 'The firmware has switched WiFi setup off.');
  task.allow(signal, 2 * ANSWER_MS);
  const info = await within(ANSWER_MS, signal, (signal) => improv.info(signal)).catch((error: unknown) => {
    if (hasCode(error, 'UNSUPPORTED')) return undefined;
    throw error;
  });
  return { serial, improv, state, info };
}

export async function joinAndAdopt(
  { serial, improv, state, info }: Greeted,
  { ssid, password }: WifiLogin,
  adopt: AdoptChoice | undefined,
  task: Task,
  signal: AbortSignal,
): Promise<Report<Joined>> {
  task.progress(`Joining ${ssid}`);
  task.need(signal, JOIN_MS);
  const urls = await answerOf(
    serial,
    improv.join(ssid, password, signal),
    `The board did not say whether it joined "${ssid}".`,
    'Watch it with `espctl monitor`, and try again with `espctl provision`.',
  );
  const address = addressAmong(urls, info?.name);
  const firmware = info ? { name: info.firmware, version: info.version } : null;
  const adopted = adopt ? await (await import('./adopt-joined.js')).adoptJoined(address, adopt, task, signal) : null;
  const joined = { ssid, firmware, address, adopted };
  if (state !== 'provisioned') return confirmed(joined);
  return sent(joined, 'It had WiFi settings before, and such a board can report success from its old connection.');
}

/** A URL may lead to the maker's web site, which is not the board. Failing one of its own, it has its mDNS name. */
export function addressAmong(urls: readonly string[], name = ''): string | null {
  const isLocal = (url: URL): boolean => isIP(hostOf(url)) !== 0 || hostOf(url).endsWith('.local');
  const own = urls.map(parseUrl).find((url) => url?.protocol.startsWith('http') && isLocal(url));
  if (own) return own.protocol === 'http:' ? own.host : own.origin;
  return /^[a-z\d][\w-]{0,62}$/i.test(name) ? `${name.toLowerCase()}.local` : null;
}
