import type { Device } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import { LOG_LEVELS, type LogLevel, type LogLine } from '../../drivers/capabilities/logs.js';
import { type BuildId, buildIdIn } from '../../formats/crash-log.js';
import { maskLog } from '../../protocols/log-text.js';
import { createDeviceContext } from '../../runtime/device-context.js';
import { follow, type Line } from '../../runtime/follow.js';
import type { Session } from '../../runtime/session.js';
import type { CrashFrame } from '../crash/addr2line.js';
import { CrashDecoder } from '../crash/decoder.js';
import { readElf } from '../crash/elf.js';
import { withCrashFrames } from '../crash/stream.js';

/** A board in a boot loop is on the network for a few seconds at a time. */
const BOOT_LOOP_RETRY_MS = 500;

export interface LogOptions {
  /** The most verbose level to show. A line that has no level is always shown. */
  level: LogLevel;
  forMs?: number;
  /** Waits for devices that are down at the start. */
  wait?: boolean;
  /** Has each device log its configuration. */
  config?: boolean;
  /** The ELF file for decoding crashes. */
  elf?: string;
}

/** Follows the logs of the selected devices through their restarts, and decodes crashes. */
export async function* followLogs(session: Session, options: LogOptions): AsyncGenerator<Line<LogLine | CrashFrame>> {
  const { forMs, wait, config } = options;
  const widest = Math.max(LOG_LEVELS.indexOf(options.level), config ? LOG_LEVELS.indexOf('config') : 0);
  const isWanted = (line: LogLine): boolean => LOG_LEVELS.indexOf(line.level ?? 'error') <= widest;
  const elf = options.elf === undefined ? undefined : await readElf(options.elf, session.signal);
  const devices = new Map<string, Device>();
  const lines = follow<'logs', LogLine>(session, {
    capability: 'logs',
    forMs,
    waitsForDevices: wait,
    slowestRetryMs: wait ? BOOT_LOOP_RETRY_MS : undefined,
    listen(logs, context, emit, signal) {
      devices.set(context.device.name, context.device);
      if (config && !logs.canDumpConfig) {
        throw new EspctlError('UNSUPPORTED', 'Only an ESPHome node can log its configuration, over its native API.', {
          hint: 'Leave --config out.',
        });
      }
      const onLine = (line: LogLine): unknown => isWanted(line) && emit({ ...line, message: maskLog(line.message) });
      return logs.listen(LOG_LEVELS[widest] ?? 'debug', onLine, signal, config);
    },
  });
  const createDecoder = (name: string): CrashDecoder =>
    new CrashDecoder({
      env: session.env,
      elf,
      warn: (text) => session.ui.warn(`${name}: ${text}`),
      askBuild: () => askBuild(session, devices.get(name)),
    });
  // A retained line may be from an earlier build.
  yield* withCrashFrames(lines, (line) => (line.type === 'log' && !line.retained ? line.message : ''), createDecoder);
}

async function askBuild(session: Session, device: Device | undefined): Promise<BuildId> {
  if (!device) return {};
  const context = createDeviceContext(session, device);
  const { build } = await context.run(async (signal) => (await context.use('ota')).inspect(signal));
  return buildIdIn(`compiled on ${build}`) ?? {};
}
