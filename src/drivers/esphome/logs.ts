import { toEspctlError } from '../../core/errors.js';
import { plainLog } from '../../protocols/log-text.js';
import type { LogLevel, LogLine, Logs } from '../capabilities/logs.js';
import type { DeviceContext } from '../context.js';
import { transportOf } from './connect.js';
import { compact, type Transport } from './transport.js';

const LEVELS: Record<string, LogLevel> = {
  E: 'error',
  W: 'warn',
  I: 'info',
  C: 'config',
  D: 'debug',
  V: 'verbose',
  VV: 'verbose',
};

/** `[D][sensor:094]: `, with the task's name after it when that is not the main one. */
const HEAD = /^\[(VV|[EWICDV])\]\[([^\]]*?)(?::\d+)?\](?:\[[^\]]*\])?: ?/;

/** One message can hold several lines, of which only the first has a head. */
export function parseLog(text: string): LogLine[] {
  const plain = plainLog(text).trimEnd();
  const [head = '', letter = '', tag] = HEAD.exec(plain) ?? [];
  const lines = plain.slice(head.length).split(/\r?\n/);
  return lines.map((message) => compact({ type: 'log', level: LEVELS[letter], tag, message }));
}

export function logsThrough(transport: Transport, context: DeviceContext): Logs {
  return {
    listen: (level, emit, signal) =>
      transport.logs(
        level,
        (text) => {
          for (const line of parseLog(text)) emit(line);
        },
        (error) => context.lose(toEspctlError(error)),
        signal,
      ),
  };
}

export async function open(context: DeviceContext): Promise<Logs> {
  return logsThrough(await context.shared(transportOf), context);
}
