import { createParser, type EventSourceMessage } from 'eventsource-parser';
import { EspctlError } from '../../core/errors.js';
import { formatBytes, LIMITS } from '../../core/limits.js';
import type { HttpStream } from './client.js';

export type ServerEvent = EventSourceMessage;

export function isEventStream(reply: HttpStream): boolean {
  return reply.status === 200 && /^text\/event-stream/i.test(reply.header('content-type') ?? '');
}

/**
 * Hands on a stream's events until it ends, which is always an error. Liveness is judged by bytes, since a heartbeat
 * may be an empty event, which the format drops.
 */
export async function readEvents(
  reply: HttpStream,
  longestSilenceMs: number,
  onEvent: (event: ServerEvent) => void,
): Promise<never> {
  const decoder = new TextDecoder();
  const parser = createParser({
    onEvent,
    maxBufferSize: LIMITS.replyBytes,
    onError({ type }) {
      if (type !== 'max-buffer-size-exceeded') return;
      throw new EspctlError('BAD_REPLY', `${reply.url} sent an event of more than ${formatBytes(LIMITS.replyBytes)}.`);
    },
  });
  const watchdog = setTimeout(reply.close, longestSilenceMs);
  try {
    for await (const chunk of reply.chunks()) {
      watchdog.refresh();
      parser.feed(decoder.decode(chunk, { stream: true }));
    }
  } finally {
    clearTimeout(watchdog);
    reply.close();
  }
  throw new EspctlError('CONNECTION_LOST', `${reply.url} ended its event stream.`, {
    hint: 'The device may be restarting, or have too many clients. Try again.',
  });
}
