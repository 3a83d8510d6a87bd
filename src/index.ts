// espctl as a library. It shares the command line's registry, and never prints, prompts or exits.
import { onAbort } from './core/async.js';
import { EspctlError } from './core/errors.js';
import type { JsonObject } from './core/json.js';
import type { Result } from './core/outcome.js';
import { parsePattern } from './core/pattern.js';
import { redact } from './core/secrets.js';
import { Session, type Settings } from './runtime/session.js';
import { type AdoptRequest, adopt as adoptAll } from './services/adopt/adopt.js';
import type { SettingsChanged } from './services/config/change.js';
import { readEdits } from './services/config/edits.js';
import { getSettings, setSettings } from './services/config/settings.js';
import { type DeviceDescription, listDevices as listAll } from './services/device/devices.js';
import { animate, DEFAULT_STEP_MS, type Played } from './services/light/animate.js';
import { changeLight, type LightRequest, type LightResult, readLight } from './services/light/change.js';
import type { OfLight } from './services/light/job.js';
import { fleetStatus, type StatusResult } from './services/status/status.js';

export type { ErrorCode } from './core/errors.js';
export { EspctlError } from './core/errors.js';
export type { Result } from './core/outcome.js';
export type { DeviceDescription, LightResult, StatusResult };

/** The shared flags, and what the command line takes from its surroundings. */
export interface Options extends Omit<Settings, 'devices' | 'excluded' | 'readOnly'> {
  /** What `--device` takes. */
  device?: string | string[];
  /** What `--exclude` takes. */
  exclude?: string | string[];
  /** In place of `ESPCTL_HOME`. */
  home?: string;
  /** Stops the job as Ctrl-C would. */
  signal?: AbortSignal;
  onWarning?(text: string): void;
}

const READS = ['status', 'light status', 'config get'];

async function inSession<T>(command: string, options: Options, job: (session: Session) => Promise<T>): Promise<T> {
  const { device, exclude, home, signal, onWarning, broker, timeoutMs, concurrency, dryRun, yes, strict } = options;
  const stop = new AbortController();
  const stopListening = signal && onAbort(signal, () => stop.abort(new EspctlError('INTERRUPTED', 'Stopped.')));
  const session = new Session({
    command,
    settings: {
      devices: typeof device === 'string' ? [device] : device,
      excluded: typeof exclude === 'string' ? [exclude] : exclude,
      broker,
      timeoutMs,
      concurrency,
      dryRun,
      yes,
      strict,
      readOnly: READS.includes(command),
    },
    env: { ...process.env, ...(home !== undefined && { ESPCTL_HOME: home }) },
    signal: stop.signal,
    ui: { warn: (text) => onWarning?.(redact(text)), progress() {} },
  });
  try {
    return await job(session);
  } finally {
    stopListening?.();
    await session.close();
  }
}

type Adoption = Pick<AdoptRequest, 'kind' | 'name' | 'tags' | 'secrets' | 'move'>;

/** Recognises the device at an address, or with `kind` on the broker, and records it. */
export function adopt(target: string, options: Options & Adoption = {}): Promise<Result<DeviceDescription>[]> {
  const { kind, name, tags, secrets, move } = options;
  return inSession('adopt', options, (session) => adoptAll(session, [{ target, kind, name, tags, secrets, move }]));
}

export function listDevices(options: Options = {}): Promise<DeviceDescription[]> {
  return inSession('device list', options, listAll);
}

/** Asks each device whether it is online; every device unless `device` is given. */
export function getStatus(options: Options = {}): Promise<StatusResult[]> {
  return inSession('status', options, fleetStatus);
}

export function getLight(options: Options & { light?: string } = {}): Promise<LightResult[]> {
  return inSession('light status', options, (session) => readLight(session, options.light));
}

/** Levels are in percent. `state` is `on` unless it is given. */
export function setLight(
  { state = 'on', ...look }: LightRequest & { state?: 'on' | 'off' | 'toggle' },
  options: Options = {},
): Promise<LightResult[]> {
  return inSession('light set', options, (session) => changeLight(session, state, look));
}

/** Where espctl has to play it, a repeating pattern stops after `forMs`, which is then 10 s by default. */
export function playPattern(
  pattern: string,
  options: Options & { light?: string; intervalMs?: number; forMs?: number } = {},
): Promise<Result<OfLight<Played>>[]> {
  const { light, intervalMs = DEFAULT_STEP_MS, forMs } = options;
  return inSession('light pattern', options, async (session) => {
    const animation = { mode: 'pattern', pattern: parsePattern(pattern), intervalMs } as const;
    return animate(session, { animation, forMs, lights: light === undefined ? undefined : [light], isAttended: false });
  });
}

/** The stored settings, with any secret among them masked. */
export function getConfig(options: Options = {}): Promise<Result<JsonObject>[]> {
  return inSession('config get', options, (session) => getSettings(session));
}

/** Merges settings into those that are stored, after checking them against the device's schema. */
export function setConfig(settings: JsonObject, options: Options = {}): Promise<Result<SettingsChanged>[]> {
  return inSession('config set', options, async (session) =>
    setSettings(session, await readEdits({ words: [JSON.stringify(settings)] }, session.signal), {}),
  );
}
