import type { Device } from '../../core/device.js';
import { type BrokerConfig, formatBrokerUrl } from '../../protocols/mqtt/url.js';
import { runEach } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { createTask } from '../../runtime/task.js';
import { attempt, type Check, elapsedSince, passed, skipped } from './check.js';

/** Logs in, and makes one request. */
export async function tryBroker(session: Session, config: BrokerConfig): Promise<string> {
  const task = createTask(session, formatBrokerUrl(config));
  return task.run(async (signal) => {
    const broker = await session.brokers.connect(config, signal);
    const startedAt = performance.now();
    await broker.roundTrip(signal);
    return `${broker.url} answers in ${elapsedSince(startedAt)}, over MQTT ${broker.version === 5 ? '5' : '3.1.1'}.`;
  });
}

/** Checks the default broker and the brokers of these devices. */
export async function checkBrokers(session: Session, devices: readonly Device[]): Promise<Check[]> {
  const tried = new Set<string>();
  const checkOne = async (url: string | undefined): Promise<Check[] | Check> => {
    const config = session.brokers.choose(url);
    if (!config || tried.has(formatBrokerUrl(config))) return [];
    tried.add(formatBrokerUrl(config));
    return passed('broker', await tryBroker(session, config));
  };
  const urls = [...new Set([undefined, ...devices.map(({ routes }) => routes.mqtt?.broker)])];
  const checks = (await runEach(session, urls, (url) => attempt('broker', () => checkOne(url)))).flat();
  return checks.length > 0 ? checks : [skipped('broker', 'No broker is set. `espctl mqtt use URL` sets one.')];
}
