import type { ErrorReport } from './outcome.js';

/** Something that happened, before it is stamped. */
export type StreamEvent = { type: string };

/** One line of a stream. */
export type Stamped<E extends StreamEvent> = E & { time: string; device?: string };

/** What a stream says about itself: a source went away, it came back after a gap, or the reader was too slow. */
export type StreamNotice =
  { type: 'lost'; error: ErrorReport } | { type: 'gap'; since: string } | { type: 'dropped'; count: number };

export function stamp<E extends StreamEvent>(event: E, device?: string): Stamped<E> {
  const head = { type: event.type, time: new Date().toISOString(), ...(device !== undefined && { device }) };
  return { ...head, ...event };
}

export function isNotice(event: StreamEvent): event is StreamNotice {
  return event.type === 'lost' || event.type === 'gap' || event.type === 'dropped';
}
