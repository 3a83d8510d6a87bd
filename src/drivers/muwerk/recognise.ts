import { lookup } from 'node:dns/promises';
import type { Address } from '../../core/address.js';
import { abortable, within } from '../../core/async.js';
import { badInput } from '../../core/errors.js';
import type { Broker, Message } from '../../protocols/mqtt/broker.js';
import { Inbox } from '../../protocols/mqtt/inbox.js';
import { isTopic } from '../../protocols/mqtt/topic.js';
import { inboxOf } from '../context.js';
import type { OnFound, ProbeContext, Recognition } from '../driver.js';
import { Bus } from './bus.js';
import { DEFAULT_FACTS, factsOf, type MuwerkFacts } from './facts.js';
import { interview } from './interview.js';
import { readNetworkReport } from './network-report.js';

const REPLY_MS = 1200;

/** Parses `TOKEN/CLIENT/a/b`. The out token may have any number of levels. */
function senderOf({ topic }: Message): { client: string; token: string } {
  const levels = topic.split('/');
  return { client: levels.at(-3) ?? '', token: levels.slice(0, -3).join('/') };
}

function checkTopicParts(parts: Record<string, string | undefined>): void {
  for (const [what, text] of Object.entries(parts)) {
    if (text && !isTopic(text)) throw badInput(`"${text}" cannot be a ${what}.`, 'Leave out + and #.');
  }
}

export async function onBroker(
  client: string,
  probe: ProbeContext,
  signal: AbortSignal,
  seenToken?: string,
): Promise<Recognition> {
  const known = probe.known?.kind === 'muwerk' ? factsOf(probe.known) : undefined;
  const { domainToken = (known ?? DEFAULT_FACTS).domainToken, outDomainToken: givenToken, lights = [] } = probe.options;
  checkTopicParts({ "device's name": client, 'domain token': domainToken, 'out domain token': givenToken });
  for (const light of lights) checkTopicParts({ "light's name": light });

  const outDomainToken =
    givenToken ?? seenToken ?? known?.outDomainToken ?? (await findOutToken(client, probe, signal));
  const { mac, ip, ...found } = await interview(
    new Bus(probe, client, outDomainToken),
    probe,
    known?.lights ?? [],
    signal,
  );
  const facts: MuwerkFacts = { domainToken, outDomainToken, ...found };
  const identity = {
    kind: 'muwerk',
    address: ip ?? null,
    mac: mac ?? null,
    firmware: { name: 'muwerk', version: null },
    routes: { mqtt: { broker: (await probe.broker(signal)).url, name: client } },
    facts,
  };
  return { identity, title: client };
}

async function findOutToken(client: string, probe: ProbeContext, signal: AbortSignal): Promise<string> {
  const underAnyToken = (topic: string): string[] => ['', '+/', '+/+/'].map((token) => `${token}${client}/${topic}`);
  const inbox = await inboxOf(probe, underAnyToken('mqtt/state'), signal);
  const states = await inbox.stored(signal);
  const state = states.find(({ payload }) => payload.toString() === 'connected') ?? states[0];
  if (state) return senderOf(state).token;
  // A board whose will has a topic of its own retains no state, so it is asked.
  const answers = await inboxOf(probe, underAnyToken('net/network'), signal);
  await (await probe.broker(signal)).publish(`${client}/net/network/get`, '', signal);
  const sender = await within(REPLY_MS, signal, (signal) => answers.next(signal, senderOf));
  return sender?.token ?? DEFAULT_FACTS.outDomainToken;
}

/** muwerk serves nothing at its address, so every device on the broker is asked for its own. */
export async function atAddress(
  { host, port, scheme }: Address,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<Recognition | undefined> {
  if (probe.brokerUrl === undefined || port !== undefined || scheme !== undefined) return undefined;
  const resolving = lookup(host, { family: 4 }).catch(() => undefined);
  const wanted = (await abortable(resolving, signal))?.address;
  if (wanted === undefined) return undefined;
  const inbox = await inboxOf(probe, ['+/+/net/network', '+/net/network'], signal);
  const { domainToken = DEFAULT_FACTS.domainToken } = probe.options;
  await (await probe.broker(signal)).publish(`${domainToken}/net/network/get`, '', signal);
  const sender = await within(REPLY_MS, signal, (signal) =>
    inbox.next(signal, (message) =>
      !message.retain && readNetworkReport(message.payload).ip === wanted ? senderOf(message) : undefined,
    ),
  );
  return sender && onBroker(sender.client, probe, signal, sender.token);
}

export async function discover(broker: Broker, found: OnFound, signal: AbortSignal): Promise<void> {
  const filters = ['mqtt/state', 'net/network'].flatMap((topic) => [`+/+/${topic}`, `+/${topic}`]);
  const inbox = await Inbox.open(broker, filters, signal);
  const report = (message: Message): undefined => {
    const { client } = senderOf(message);
    const { mac, ip } = readNetworkReport(message.payload);
    const isThere = message.topic.endsWith('/state')
      ? message.payload.toString() === 'connected'
      : !message.retain && mac;
    if (isThere) found({ kind: 'muwerk', title: client, brokerName: client, address: ip, mac });
  };
  try {
    await broker.publish(`${DEFAULT_FACTS.domainToken}/net/network/get`, '', signal);
    await inbox.next(signal, report);
  } finally {
    inbox.close();
  }
}
