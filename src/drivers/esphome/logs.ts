import { plainLog } from '../../protocols/log-text.js';
import type { LogLevel, LogLine, Logs } from '../capabilities/logs.js';
import type { DeviceContext } from '../context.js';
import { loseWith, transportOf } from './connect.js';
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
const HEADER = /^\[(VV|[EWICDV])\]\[([^\]]*?)(?::\d+)?\](?:\[[^\]]*\])?: ?/;

/** One message can hold several lines, of which only the first has a header. */
export function parseLog(text: string): LogLine[] {
  const plain = plainLog(text).trimEnd();
  const [header = '', letter = '', tag] = HEADER.exec(plain) ?? [];
  const lines = plain.slice(header.length).split(/\r?\n/);
  return lines.map((message) => compact({ type: 'log', level: LEVELS[letter], tag, message }));
}

export function logsThrough(transport: Transport, context: DeviceContext): Logs {
  return {
    canDumpConfig: transport.canDumpConfig,
    async listen(level, emit, signal, dumpConfig) {
      await transport.logs(level, (text) => parseLog(text).forEach((line) => void emit(line)), signal, dumpConfig);
      loseWith(context, transport);
    },
  };
}

export async function open(context: DeviceContext): Promise<Logs> {
  return logsThrough(await context.shared(transportOf), context);
}
