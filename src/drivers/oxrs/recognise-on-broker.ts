import { isIP } from 'node:net';
import { badInput, EspctlError } from '../../core/errors.js';
import { tryParseJson } from '../../core/json.js';
import { listed } from '../../core/text.js';
import type { Broker, Message } from '../../protocols/mqtt/broker.js';
import { Inbox } from '../../protocols/mqtt/inbox.js';
import { checkTopic } from '../../protocols/mqtt/topic.js';
import { inboxOf } from '../context.js';
import type { DiscoveredDevice, OnFound, ProbeContext, Recognition } from '../driver.js';
import { identityFrom, titleOf, withBroker } from './identity.js';
import { type AdoptPayload, readAdoptPayload, saysOnline } from './payload.js';
import { adoptFilters, type Naming, parseAdoptTopic, topicsFor } from './topics.js';

export interface Announcement {
  naming: Naming;
  payload: AdoptPayload;
}

function announcementIn({ topic, payload: bytes }: Message): Announcement | undefined {
  const naming = parseAdoptTopic(topic);
  const payload = naming && readAdoptPayload(tryParseJson(bytes));
  return payload && { naming, payload };
}

/** Finds the retained adopt message of a device that its last will shows as online. */
export async function findAnnouncement(name: string, probe: ProbeContext, signal: AbortSignal): Promise<Announcement> {
  const { topicPrefix, topicSuffix } = probe.options;
  const wanted = parseAdoptTopic(name) ?? { clientId: name, topicPrefix, topicSuffix };
  checkTopic(topicsFor(wanted).adopt);
  const stored = await (await inboxOf(probe, adoptFilters(wanted), signal)).stored(signal);
  const found = [...new Map(stored.map((message) => [message.topic, message])).values()].flatMap(
    (message) => announcementIn(message) ?? [],
  );
  if (found.length === 0) {
    throw new EspctlError('UNREACHABLE', `The broker ${probe.brokerUrl} knows no OXRS device "${wanted.clientId}".`, {
      hint: 'Give its client id (by default the last six digits of its MAC, in lower case), or adopt it by address.',
    });
  }
  const lwtOf = ({ naming }: Announcement): string => topicsFor(naming).lwt;
  const wills = await (await inboxOf(probe, found.map(lwtOf), signal)).stored(signal);
  const [online, ...others] = found.filter((one) =>
    wills.some(({ topic, payload }) => topic === lwtOf(one) && saysOnline(payload)),
  );
  if (!online) throw offline(wanted.clientId);
  if (others.length === 0) return online;
  throw badInput(
    `Several devices have that name: ${listed([online, ...others].map(({ naming }) => topicsFor(naming).status))}.`,
    'Choose with --topic-prefix and --topic-suffix.',
  );
}

export function offline(clientId: string): EspctlError {
  return new EspctlError('UNREACHABLE', `The broker reports that ${clientId} is offline.`, {
    hint: 'Check that it is powered and on the network.',
  });
}

export async function onBroker(name: string, probe: ProbeContext, signal: AbortSignal): Promise<Recognition> {
  const { naming, payload } = await findAnnouncement(name, probe, signal);
  return {
    identity: withBroker(identityFrom(payload), probe.brokerUrl, naming),
    title: titleOf(payload, naming.clientId),
    secondHand: 'OXRS cannot be queried over MQTT, so this is what its broker has stored.',
  };
}

/** The adopt message of a device that is long gone stays on the broker, so its last will must show it as online. */
export async function discover(broker: Broker, found: OnFound, signal: AbortSignal): Promise<void> {
  const filters = adoptFilters({ clientId: '+' }).flatMap((filter) => [filter, filter.replace(/adopt$/, 'lwt')]);
  const inbox = await Inbox.open(broker, filters, signal);
  const devices = new Map<string, DiscoveredDevice | undefined>();
  const isOnline = new Map<string, boolean | undefined>();
  const report = (message: Message): undefined => {
    const adoptTopic = message.topic.replace(/lwt$/, 'adopt');
    if (message.topic === adoptTopic) devices.set(adoptTopic, deviceIn(message));
    else isOnline.set(adoptTopic, saysOnline(message.payload));
    const device = devices.get(adoptTopic);
    if (device && isOnline.get(adoptTopic)) found(device);
  };
  await inbox.next(signal, report).finally(() => inbox.close());
}

function deviceIn(message: Message): DiscoveredDevice | undefined {
  const announcement = announcementIn(message);
  if (!announcement) return undefined;
  const { naming, payload } = announcement;
  return {
    kind: 'oxrs',
    title: titleOf(payload, naming.clientId),
    brokerName: message.topic,
    address: payload.ip !== undefined && isIP(payload.ip) ? payload.ip : undefined,
    mac: payload.mac ?? undefined,
    firmware: payload.firmware,
  };
}
