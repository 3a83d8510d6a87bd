import { messageOf } from '../core/errors.js';
import { redact } from '../core/secrets.js';
import { shorten } from '../core/text.js';
import { appendHistory, type HistoryEntry } from '../store/history.js';
import type { Session } from './session.js';

const warned = new WeakSet<Session>();

/** Records a change in the history. A failure to write it causes one warning, and does not fail the command. */
export function recordChange(
  session: Session,
  sends: readonly string[],
  { device, outcome, error }: Pick<HistoryEntry, 'device' | 'outcome' | 'error'>,
): void {
  const sent = sends.slice(0, 8).map((line) => shorten(redact(line), 300));
  try {
    const time = new Date().toISOString();
    appendHistory(session.store.home, { time, command: session.command, device, outcome, sent, error });
  } catch (fault) {
    if (!warned.has(session)) session.ui.warn(`The history was not updated. ${messageOf(fault)}`);
    warned.add(session);
  }
}
