import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { networkInterfaces } from 'node:os';
import type { MulticastDNS } from 'multicast-dns';
import { sleep } from '../../core/async.js';
import { EspctlError, messageOf } from '../../core/errors.js';
import { trace } from '../../core/trace.js';
import { listenError } from '../network.js';
import { type MdnsAnswer, type MdnsSearch, type Question, Records } from './records.js';

const FIRST_REPEAT_MS = 1000;
const FOLLOW_UP_MS = 150;
/** A question takes up to 260 bytes, and small responders read one short packet. */
const QUESTIONS_PER_PACKET = 5;

function localAddresses(): string[] {
  return Object.values(networkInterfaces()).flatMap(
    (addresses) => addresses?.find(({ family }) => family === 'IPv4')?.address ?? [],
  );
}

/** Asks on every IPv4 network until the signal aborts, and then throws its reason. An answer may be reported again. */
export async function browse(
  search: MdnsSearch,
  found: (answer: MdnsAnswer) => void,
  signal: AbortSignal,
): Promise<void> {
  const { default: openMdns } = await import('multicast-dns');
  const socket = createSocket({ type: 'udp4', reuseAddr: true });
  const mdns = openMdns({ socket }).on('error', () => {});
  const records = new Records(search);
  mdns.on('response', (response) => records.take(response));

  /** The library would send on one interface alone. */
  const ask = async (questions: Question[]): Promise<void> => {
    const addresses = localAddresses();
    const errors: unknown[] = [];
    for (const address of addresses) {
      try {
        socket.setMulticastInterface(address);
        await send(mdns, questions);
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length < addresses.length) return;
    throw new EspctlError('UNREACHABLE', `mDNS has no network to ask on: ${messageOf(errors[0] ?? 'none is up')}.`);
  };

  try {
    await once(mdns, 'ready').catch((error: unknown) => {
      throw listenError(error, 'the mDNS port');
    });
    await startPolling(search, records, ask, found, signal);
  } finally {
    records.sort().answers.forEach(found);
    mdns.destroy();
  }
}

/** WiFi loses multicast, so the whole search is repeated, at doubling intervals. */
async function startPolling(
  { services, hosts }: MdnsSearch,
  records: Records,
  ask: (questions: Question[]) => Promise<void>,
  found: (answer: MdnsAnswer) => void,
  signal: AbortSignal,
): Promise<never> {
  const initial = [
    ...services.map((name): Question => ({ name, type: 'PTR' })),
    ...hosts.map((name): Question => ({ name, type: 'A' })),
  ];
  for (let roundMs = FIRST_REPEAT_MS; ; roundMs *= 2) {
    await ask(initial);
    const asked = new Set<string>();
    for (let waited = 0; waited < roundMs; waited += FOLLOW_UP_MS) {
      await sleep(FOLLOW_UP_MS, signal);
      const { answers, missing } = records.sort();
      answers.forEach(found);
      const fresh = missing.filter(({ name, type }) => !asked.has(type + name) && asked.add(type + name));
      if (fresh.length > 0) await ask(fresh);
    }
  }
}

async function send(mdns: MulticastDNS, questions: Question[]): Promise<void> {
  for (let at = 0; at < questions.length; at += QUESTIONS_PER_PACKET) {
    const some = questions.slice(at, at + QUESTIONS_PER_PACKET);
    trace('mdns', () => `> ${some.map(({ name, type }) => `${type} ${name}`).join(', ')}`);
    await new Promise<void>((resolve, reject) => mdns.query(some, (error) => (error ? reject(error) : resolve())));
  }
}
