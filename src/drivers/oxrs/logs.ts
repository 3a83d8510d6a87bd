import type { Message } from '../../protocols/mqtt/broker.js';
import type { LogLine, Logs } from '../capabilities/logs.js';
import type { DeviceContext } from '../context.js';
import { watchLastWill } from './events.js';
import { topicsOf } from './topics.js';

function toLine({ payload, retain }: Message): LogLine {
  const text = payload.toString().trimEnd();
  const [, tag, message = text] = /^\[([^\]]{1,20})\] ?(.*)$/s.exec(text) ?? [];
  return { type: 'log', tag: tag?.trim(), message, ...(retain && { retained: true }) };
}

/** OXRS publishes each line of its serial log, with no level, and has the broker keep the last. */
export function open(context: DeviceContext): Logs {
  return {
    async listen(_level, emit, signal) {
      const broker = await context.broker(signal);
      await context.shared(watchLastWill);
      const onMessage = (message: Message): void => {
        const line = toLine(message);
        if (line.message !== '') emit(line);
      };
      context.defer(await broker.subscribe(topicsOf(context.device).log, onMessage, signal));
    },
  };
}
