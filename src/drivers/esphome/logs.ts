import { toEspctlError } from '../../core/errors.js';
import { plainLog } from '../../protocols/log-text.js';
import type { LogLevel, LogLine, Logs } from '../capabilities/logs.js';
import type { Link } from '../link.js';
import { compact, type Door } from './door.js';
import { doorOf } from './doors.js';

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

export function logsThrough(door: Door, link: Link): Logs {
  return {
    listen: (level, emit) =>
      door.logs(
        level,
        (text) => {
          for (const line of parseLog(text)) emit(line);
        },
        (error) => link.lose(toEspctlError(error)),
      ),
  };
}

export async function open(link: Link): Promise<Logs> {
  return logsThrough(await link.shared(doorOf), link);
}
