import { EspctlError } from '../../core/errors.js';
import { asNumber } from '../../core/json.js';
import { MASK, redact } from '../../core/secrets.js';
import { describeReply, expectSuccess } from '../../protocols/http/reply.js';
import type { LogLine, Logs } from '../capabilities/logs.js';
import type { DeviceContext } from '../context.js';
import { subscribeToEvents } from '../event-topic.js';
import { startPolling } from '../polling.js';
import { clientOf, recordedTopics, webOf } from './device.js';
import { watchLastWill } from './events.js';
import { field } from './reply.js';

/** Its buffer holds only a few kB. */
const POLL_MS = 500;
const SEPARATOR = '}1';
/** The log repeats each command and each reply, and so any password that was set. */
const AFTER_PASSWORD = /(password\d*\b["\s:=]+).*/is;
/** The level at which Tasmota logs commands and replies. */
const INFO = 2;

/** Reads `12:00:01.234 TAG: text`. A line has no level. */
export function parseLogLine(line: string): LogLine {
  const [, tag, text = ''] = /^(?:\d\d:\d\d:\d\d\S* )?(?:([A-Z][A-Z\d]{1,4}): )?(.*)$/s.exec(line.trimEnd()) ?? [];
  return { type: 'log', ...(tag && { tag }), message: redact(text).replace(AFTER_PASSWORD, `$1${MASK}`) };
}

async function pollConsole(context: DeviceContext, emit: (line: LogLine) => void, signal: AbortSignal): Promise<void> {
  let position = '0';
  const readNewLines = async (signal: AbortSignal): Promise<string[]> => {
    const reply = expectSuccess(await context.shared(webOf).request({ path: `/cs?c2=${position}`, signal }));
    const [id = '', , ...rest] = reply.body.toString().split(SEPARATOR);
    if (!/^\d{1,9}$/.test(id)) {
      throw new EspctlError('BAD_REPLY', `${reply.url} answered ${describeReply(reply)} where a log was expected.`);
    }
    position = id;
    return rest.slice(0, -1).join(SEPARATOR).split('\n').filter(Boolean);
  };
  // The first reply holds what was logged earlier.
  await readNewLines(signal);
  startPolling(
    context,
    POLL_MS,
    async (signal) => (await readNewLines(signal)).map(parseLogLine).forEach(emit),
    signal,
  );
}

export function open(context: DeviceContext): Logs {
  const hasHttp = context.device.routes.http !== undefined;
  const setting = hasHttp ? 'WebLog' : 'MqttLog';
  return {
    async listen(level, emit, signal) {
      const { StatusLOG } = await context.shared(clientOf).status(signal);
      // The level is a stored setting, so it is left to the user.
      const stored = asNumber(field(StatusLOG, setting)) ?? 0;
      if (stored < (level === 'error' ? 1 : INFO)) {
        const fix = `espctl config set ${setting}=${INFO} -d ${context.device.name}`;
        context.warn(
          `${setting} is ${stored}, so the device logs ${stored ? 'only errors' : 'nothing'} here. Use: ${fix}`,
        );
      }
      if (hasHttp) return pollConsole(context, emit, signal);
      const topic = `${recordedTopics(context).stat}LOGGING`;
      await subscribeToEvents(
        context,
        topic,
        ({ payload, retain }) => retain || emit(parseLogLine(`${payload}`)),
        signal,
      );
      await watchLastWill(context, signal);
    },
  };
}
