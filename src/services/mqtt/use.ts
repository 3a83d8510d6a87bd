import { resolve } from 'node:path';
import { badInput, isUnreachable } from '../../core/errors.js';
import { type BrokerConfig, type BrokerTls, formatBrokerUrl, parseBrokerUrl } from '../../protocols/mqtt/url.js';
import type { Session } from '../../runtime/session.js';
import { createTask } from '../../runtime/task.js';

export interface BrokerChoice {
  url: string;
  username?: string;
  password?: string;
  tls?: BrokerTls;
}

export interface BrokerInUse {
  broker: string | null;
  /** Whether it took our login just now. Left out when it was not tried. */
  reachable?: boolean;
}

export function brokerInUse(session: Session): BrokerInUse {
  return { broker: session.store.registry.broker };
}

/**
 * Makes a broker the default and stores its login. One that is away is stored with a warning, since it may not be up
 * yet; one that refuses the login or fails TLS is not stored.
 */
export async function useBroker(session: Session, choice: BrokerChoice): Promise<BrokerInUse> {
  const config = await completeChoice(session, choice);
  const url = formatBrokerUrl(config);
  const task = createTask(session, url);
  const reachable = await task
    .run((signal) => session.brokers.connect(config, signal))
    .then(
      () => true,
      (error: unknown) => {
        if (!isUnreachable(error)) throw error;
        session.ui.warn(error.message);
        return false;
      },
    );
  if (!session.settings.dryRun) {
    await session.store.update(({ registry, secrets }) => {
      registry.broker = url;
      registry.brokers[url] = config.tls ?? {};
      if (config.password !== undefined) secrets.brokers[url] = config.password;
    });
  }
  return { broker: url, reachable };
}

/** Has no default broker any more. Its login stays, for the devices that are on it. */
export async function clearBroker(session: Session): Promise<BrokerInUse> {
  if (!session.settings.dryRun) {
    await session.store.update(({ registry }) => {
      registry.broker = null;
    });
  }
  return { broker: null };
}

async function completeChoice(session: Session, choice: BrokerChoice): Promise<BrokerConfig> {
  const parsed = parseBrokerUrl(choice.url);
  const given = Object.entries(choice.tls ?? {}).filter(([, value]) => value !== undefined);
  // Absolute, because cron starts in another folder.
  const tls = Object.fromEntries(
    given.map(([key, value]) => [key, typeof value === 'string' ? resolve(value) : value]),
  );
  const { username = parsed.username, password = parsed.password } = choice;
  const config = session.brokers.complete({ ...parsed, username, password, tls });
  if (config.username === undefined && config.password !== undefined) {
    throw badInput('A password needs a user name.', 'Write the URL as mqtt://USER@HOST, or add --username.');
  }
  if (config.username === undefined || config.password !== undefined) return config;
  const typed = await session.ask((prompter) => prompter.secret(`Password for ${config.username}:`));
  return { ...config, password: typed || undefined };
}
