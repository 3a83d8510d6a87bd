import { type Address, hostPort, httpUrlOf } from '../../core/address.js';
import { explainTimeout, onAbort } from '../../core/async.js';
import type { Identity } from '../../core/device.js';
import { badInput, EspctlError } from '../../core/errors.js';
import type { Broker, Message } from '../../protocols/mqtt/broker.js';
import { isTopic } from '../../protocols/mqtt/topic.js';
import { inboxOf } from '../context.js';
import type { OnFound, ProbeContext, Recognition, Redirect } from '../driver.js';
import { Memory } from './memory.js';
import { DEFAULT_PREFIX, measurementIn, prefixOf, silence, splitTopic } from './topics.js';

const KIND = 'comfoair';
const FIRMWARE = { name: 'comfoair-esp32', version: null };
const UPLOAD_FORM = /\bid=['"]upload_form['"]/;
const MDNS_NAME = /^comfoesp32(\.|$)/i;
/** The `ventilation` profile uses the same topics, and retains its own name on the broker under this one. */
const OWN_NAME_TOPIC = 'bridge';
/** A running unit sends these every second, and no other firmware is known to use the names. */
const DISTINCTIVE_METRICS = ['supply_fan_speed', 'exhaust_fan_speed', 'supply_fan_flow', 'exhaust_fan_flow'];
const PREFIX_SHAPES = ['+', '+/+', '+/+/+'];

function checkPrefix(typed: string): string {
  const prefix = typed.trim().replace(/\/#?$/, '');
  if (isTopic(prefix)) return prefix;
  throw badInput(`"${typed}" cannot be a topic prefix.`, `Give the bridge's MQTT_PREFIX, usually ${DEFAULT_PREFIX}.`);
}

const isOwnName = ({ topic, payload }: Message): boolean =>
  splitTopic(topic).name === OWN_NAME_TOPIC && payload.length > 0;

export async function onBroker(
  name: string,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<Recognition | Redirect> {
  const prefix = checkPrefix(name);
  const inbox = await inboxOf(probe, [`${prefix}/+`], signal);
  const memory = new Memory({});
  const isLive = (message: Message): true | undefined => {
    const measurement = message.retain ? undefined : measurementIn(message);
    if (measurement) memory.hear(measurement);
    return measurement && true;
  };

  const stored = await inbox.stored(signal);
  const ownName = stored.find(isOwnName)?.payload.toString();
  if (ownName) return { kind: 'espctl', name: ownName };

  if (stored.filter(isLive).length === 0) await explainTimeout(inbox.next(signal, isLive), () => silence(prefix));
  inbox.drain().forEach(isLive);
  const identity: Identity = {
    kind: KIND,
    address: null,
    mac: null,
    firmware: FIRMWARE,
    routes: { mqtt: { broker: (await probe.broker(signal)).url, name: prefix } },
    // Adopting a second time must change nothing.
    facts: probe.known ? {} : memory.takeUnsaved(),
  };
  return { identity, title: prefix };
}

/** The bridge's web server serves only updates. Its page is a stock example, which alone does not identify it. */
export async function atAddress(
  address: Address,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<Recognition | undefined> {
  const url = httpUrlOf(address);
  if (url === undefined || !UPLOAD_FORM.test((await probe.get('/', signal)).body.toString())) return undefined;
  const { known, options, brokerUrl } = probe;
  if (options.kind !== KIND && known?.kind !== KIND && !MDNS_NAME.test(address.host)) {
    throw new EspctlError('NOT_RECOGNISED', `${url} shows an update form that many firmwares share.`, {
      hint: `If it is a ComfoAir bridge, adopt it with --kind ${KIND}.`,
    });
  }
  const prefix = checkPrefix(options.topicPrefix ?? (known ? prefixOf(known) : DEFAULT_PREFIX));
  const identity: Identity = {
    kind: KIND,
    address: hostPort(address.host, address.port),
    mac: null,
    firmware: FIRMWARE,
    routes: { http: { url }, ...(brokerUrl && { mqtt: { broker: brokerUrl, name: prefix } }) },
    facts: { prefix },
  };
  return { identity, title: prefix };
}

export async function discover(broker: Broker, found: OnFound, signal: AbortSignal): Promise<void> {
  const seen = new Set<string>();
  const look = (message: Message): void => {
    const { prefix } = splitTopic(message.topic);
    const isStock = !message.retain && measurementIn(message) !== undefined;
    if (isStock && !seen.has(prefix)) found({ kind: KIND, title: prefix, brokerName: prefix, firmware: FIRMWARE });
    if (isStock || isOwnName(message)) seen.add(prefix);
  };
  // Our own bridges come first, so that their metrics are not mistaken for a stock bridge's.
  for (const names of [[OWN_NAME_TOPIC], DISTINCTIVE_METRICS]) {
    const filters = names.flatMap((name) => PREFIX_SHAPES.map((shape) => `${shape}/${name}`));
    await Promise.all(filters.map(async (filter) => onAbort(signal, await broker.subscribe(filter, look, signal))));
    await broker.roundTrip(signal);
  }
  await new Promise<void>((resolve) => onAbort(signal, resolve));
}
