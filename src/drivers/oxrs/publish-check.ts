import { parseAddress } from '../../core/address.js';
import { within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { parseBrokerUrl } from '../../protocols/mqtt/url.js';
import type { DeviceContext } from '../context.js';
import { namesBroker } from '../device-broker.js';
import type { BrokerStatus } from './broker-settings.js';
import { oxrsOf } from './client.js';
import { isSmokeDetector } from './io-board.js';
import { outputBankOf } from './output-bank.js';
import { topicsFor, topicsOf } from './topics.js';

/**
 * Throws unless the device publishes where we listen. Its last will does not show that: stock firmware that is given another
 * id, prefix or broker leaves the old one online.
 */
export async function requireRecordedTopic(context: DeviceContext, signal: AbortSignal): Promise<void> {
  const client = context.shared(oxrsOf);
  if (!client.hasHttp) return;
  const status = await client.brokerStatus(signal);
  const topic = topicsOf(context.device).status;
  if (status.connected && topicsFor(status).status === topic && (await isOnOurBroker(context, status, signal))) return;
  throw new EspctlError('UNREACHABLE', `The device no longer publishes on ${topic} at its recorded broker.`, {
    hint: `If its MQTT settings were changed, adopt it again: espctl adopt ${context.device.address}`,
  });
}

/** One broker can have several names, so under another the device is asked for an output, to see if the answer arrives. */
async function isOnOurBroker(context: DeviceContext, status: BrokerStatus, signal: AbortSignal): Promise<boolean> {
  const { address } = context.device;
  if (address === null || !isSmokeDetector(context.device)) return true;
  if (await namesBroker(status, parseBrokerUrl((await context.broker(signal)).url), parseAddress(address).host))
    return true;
  const bank = await context.shared(outputBankOf);
  const outputs = bank.board.indexes('outputs');
  // The first and the last are on different chips, of which one may be missing.
  await bank.send(
    [...outputs.slice(0, 1), ...outputs.slice(-1)].map((index) => ({ index, command: 'query' })),
    signal,
  );
  return (await within(context.timeoutMs / 2, signal, (signal) => bank.next(outputs, signal))) !== undefined;
}
