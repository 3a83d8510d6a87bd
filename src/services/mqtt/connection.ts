import { withTimeout } from '../../core/async.js';
import { Broker } from '../../protocols/mqtt/broker.js';
import type { ConnectOptions } from '../../protocols/mqtt/connect.js';
import type { BrokerConfig } from '../../protocols/mqtt/url.js';
import { DEFAULT_TIMEOUT_MS, type Session } from '../../runtime/session.js';

/** A broker, and how to appear to it. */
export interface Connection extends ConnectOptions {
  broker: BrokerConfig;
  /** Resolves the broker and its login again, from what is stored now. */
  reread?(): BrokerConfig;
}

/** Returns one exchange with the broker its own `--timeout`. */
export function inTime<T>(
  session: Session,
  work: (signal: AbortSignal) => Promise<T>,
  stop = session.signal,
): Promise<T> {
  return withTimeout(session.settings.timeoutMs ?? DEFAULT_TIMEOUT_MS, stop, work);
}

/** Runs `work` on a connection of its own, since the run's shared one has neither the user's id nor version. */
export async function withBroker<T>(
  session: Session,
  { broker: config, reread: _, ...options }: Connection,
  work: (broker: Broker) => Promise<T>,
  stop = session.signal,
): Promise<T> {
  const broker = await inTime(session, (signal) => Broker.connect(config, signal, options), stop);
  try {
    return await work(broker);
  } finally {
    await broker.close();
  }
}
