import { parseAddress } from '../../core/address.js';
import { within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { parseBrokerUrl } from '../../protocols/mqtt/url.js';
import type { Link } from '../link.js';
import { type BrokerStatus, namesBroker } from './broker-settings.js';
import { oxrsOf } from './client.js';
import { isSmokeDetector } from './io-board.js';
import { outputBankOf } from './output-bank.js';
import { topicsFor, topicsOf } from './topics.js';

/**
 * Throws unless the device publishes where we listen. Its last will cannot tell: stock firmware that is given another
 * id, prefix or broker leaves the old one online.
 */
export async function requireHeardHere(link: Link): Promise<void> {
  const client = link.shared(oxrsOf);
  if (!client.hasHttp) return;
  const status = await client.brokerStatus();
  const topic = topicsOf(link.device).status;
  if (status.connected && topicsFor(status).status === topic && (await isOnOurBroker(link, status))) return;
  throw new EspctlError('UNREACHABLE', `It no longer publishes on ${topic} at its recorded broker.`, {
    hint: `If its MQTT settings were changed, adopt it again: espctl adopt ${link.device.address}`,
  });
}

/** One broker can have several names, so under another the device is asked for an output, whose answer would be heard. */
async function isOnOurBroker(link: Link, status: BrokerStatus): Promise<boolean> {
  const { address } = link.device;
  if (address === null || !isSmokeDetector(link.device)) return true;
  if (await namesBroker(status, parseBrokerUrl((await link.broker()).url), parseAddress(address).host)) return true;
  const bank = await link.shared(outputBankOf);
  const outputs = bank.board.indexes('outputs');
  // The first and the last are on different chips, of which one may be missing.
  await bank.send([...outputs.slice(0, 1), ...outputs.slice(-1)].map((index) => ({ index, command: 'query' })));
  return (await within(link.timeoutMs / 2, link.signal, (signal) => bank.next(outputs, signal))) !== undefined;
}
