import { failed } from '../../core/outcome.js';
import { formatBrokerUrl } from '../../protocols/mqtt/url.js';
import { recordChange } from '../../runtime/history.js';
import type { Session } from '../../runtime/session.js';
import type { Connection } from './connection.js';

/** Makes a change to what a broker holds, and enters it in the history under the broker's URL. */
export async function recorded<T extends { outcome: string }>(
  session: Session,
  { broker }: Connection,
  what: string,
  change: () => Promise<T>,
): Promise<T> {
  const device = formatBrokerUrl(broker);
  try {
    const result = await change();
    recordChange(session, [what], { device, outcome: result.outcome });
    return result;
  } catch (error) {
    recordChange(session, [what], failed(device, error));
    throw error;
  }
}
