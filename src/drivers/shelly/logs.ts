import { EspctlError } from '../../core/errors.js';
import { asNumber, asObject, asString, type JsonObject } from '../../core/json.js';
import { expectSuccess } from '../../protocols/http/reply.js';
import { plainLog } from '../../protocols/log-text.js';
import type { LogLevel, LogLine, Logs } from '../capabilities/logs.js';
import type { DeviceContext } from '../context.js';
import { startPolling } from '../polling.js';
import { shellyOf } from './client.js';

const LEVELS: LogLevel[] = ['error', 'warn', 'info', 'debug', 'verbose'];
const GEN1_POLL_MS = 2000;
/** A silent log cannot be told from a dead connection. */
const ALIVE_MS = 30_000;

function switchedOff(setting: string): EspctlError {
  return new EspctlError('REFUSED', "The Shelly's log is switched off.", {
    hint: `Switch it on with \`espctl config set ${setting}=true\`.`,
  });
}

const linesOf = (text: string): string[] => plainLog(text).split(/\r?\n/).filter(Boolean);

function linesIn({ level, data }: JsonObject): LogLine[] {
  return linesOf(asString(data) ?? '').map((line) => {
    const [, tag, message = line] = /^([\w.]{1,40}:\d+) +(.*)$/s.exec(line) ?? [];
    return { type: 'log', level: LEVELS[asNumber(level) ?? -1], ...(tag && { tag }), message };
  });
}

/** Gen1 appends to one file, and renames it to `log1` when it is full. */
async function followFiles(context: DeviceContext, emit: (line: LogLine) => void, signal: AbortSignal): Promise<void> {
  const { web } = context.shared(shellyOf);
  const read = async (name: string, signal: AbortSignal): Promise<string> => {
    const reply = await web.request({ path: `/debug/${name}`, signal });
    const text = reply.status === 404 ? '' : expectSuccess(reply).body.toString();
    return text.slice(0, text.lastIndexOf('\n') + 1);
  };
  let seen = await read('log', signal);
  const poll = async (signal: AbortSignal): Promise<void> => {
    const now = await read('log', signal);
    const all = now.startsWith(seen) ? now : (await read('log1', signal)) + now;
    for (const message of linesOf(all.startsWith(seen) ? all.slice(seen.length) : all)) emit({ type: 'log', message });
    seen = now;
  };
  startPolling(context, GEN1_POLL_MS, poll, signal);
}

export function open(context: DeviceContext): Logs {
  const { api, web } = context.shared(shellyOf);
  return {
    async listen(_level, emit, signal) {
      if (api.gen === 1) {
        if ((await api.read('/settings', signal)).debug_enable !== true) throw switchedOff('debug_enable');
        return followFiles(context, emit, signal);
      }
      const { websocket } = asObject((await api.read('Sys.GetConfig', signal)).debug);
      if (asObject(websocket).enable !== true) throw switchedOff('sys.debug.websocket.enable');
      const { openSocket } = await import('./gen2/socket.js');
      await openSocket(web, '/debug/log', (frame) => linesIn(frame).map(emit), context, signal);
      startPolling(context, ALIVE_MS, async (signal) => void (await web.info(signal)), signal);
    },
  };
}
