import { messageOf, toEspctlError } from '../../core/errors.js';
import { type ErrorReport, reportError } from '../../core/outcome.js';
import { redact } from '../../core/secrecy.js';
import { shorten } from '../../core/text.js';
import { formatBrokerUrl } from '../../protocols/mqtt/url.js';
import { appendHistory } from '../../store/history.js';
import type { Session } from '../session.js';
import type { Connection } from './connection.js';

/** Makes a change to what a broker holds, and enters it in the history under the broker's URL. */
export async function recorded<T extends { outcome: string }>(
  session: Session,
  { broker }: Connection,
  what: string,
  change: () => Promise<T>,
): Promise<T> {
  const enter = (outcome: string, error?: ErrorReport): void => {
    const entry = { time: new Date().toISOString(), command: session.command, device: formatBrokerUrl(broker) };
    try {
      appendHistory(session.store.home, { ...entry, outcome, sent: [shorten(redact(what), 300)], error });
    } catch (fault) {
      session.ui.warn(`The history was not updated. ${messageOf(fault)}`);
    }
  };
  try {
    const result = await change();
    enter(result.outcome);
    return result;
  } catch (error) {
    enter('failed', reportError(toEspctlError(error)));
    throw error;
  }
}
