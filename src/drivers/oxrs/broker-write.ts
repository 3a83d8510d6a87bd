import { explainTimeout, poll } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { listed } from '../../core/text.js';
import type { BrokerSettings, BrokerStatus } from './broker-settings.js';
import { STALL_HINT } from './stall.js';
import { topicsFor } from './topics.js';

/** The device tries at once, and again after 5 s. */
export const CONNECTING_MS = 12_000;
const POLL_MS = 150;
/** The device never reports the password. */
const REPORTED_FIELDS = ['broker', 'port', 'clientId', 'username', 'topicPrefix', 'topicSuffix'] as const;

function checkStored(status: BrokerStatus, wanted: BrokerSettings): void {
  const differing = REPORTED_FIELDS.filter((field) => status[field] !== wanted[field]);
  if (differing.length === 0) return;
  const message = `The device accepted the broker settings, but did not store the new ${listed(differing)}.`;
  throw new EspctlError('NOT_CONFIRMED', message, {
    hint: 'Restart the device and try again. Its storage may be full, or another client may be writing too.',
  });
}

function explainWait(wanted: BrokerSettings, last: BrokerStatus | undefined, isStalled: boolean): EspctlError {
  if (last?.connected && !isStalled) {
    const message = `The device stored the broker settings, but still listens on ${last.commandTopic}.`;
    return new EspctlError('NOT_CONFIRMED', message, { hint: 'Restart the device, then adopt it again.' });
  }
  const broker = `the broker at ${wanted.broker}:${wanted.port}`;
  const hint = `Check that the broker listens on ${wanted.broker} (mosquitto accepts only local clients unless it has a "listener" line), that no firewall blocks it, and that the login is right.`;
  return isStalled
    ? new EspctlError('BROKER_UNREACHABLE', `The device accepted the settings, then stalled trying ${broker}.`, {
        hint: `${hint} ${STALL_HINT}`,
      })
    : new EspctlError('BROKER_UNREACHABLE', `The device accepted the settings, but has not connected to ${broker}.`, {
        hint,
      });
}

/**
 * Waits until the device has stored the settings that were just posted, and is connected under their topics.
 * `connected` alone proves nothing: it may be the connection that the device had before.
 */
export async function confirmBrokerSettings(
  wanted: BrokerSettings,
  readStatus: (signal: AbortSignal) => Promise<BrokerStatus>,
  signal: AbortSignal,
): Promise<void> {
  const { command } = topicsFor(wanted);
  let last: BrokerStatus | undefined;
  let lastAnswerAt = Date.now();
  const isApplied = async (): Promise<true | undefined> => {
    last = await readStatus(signal);
    lastAnswerAt = Date.now();
    checkStored(last, wanted);
    return (last.connected && (last.commandTopic ?? command) === command) || undefined;
  };
  await explainTimeout(poll(POLL_MS, signal, isApplied), () =>
    explainWait(wanted, last, Date.now() - lastAnswerAt > 4 * POLL_MS),
  );
}
