import { createHash } from 'node:crypto';
import type { Socket } from 'node:net';
import type { Harm, Moment } from './proxy.js';

export interface Fault extends Harm {
  name: string;
  /** When it strikes a command that reads, and one that writes. It is not tried on the kind that it leaves out. */
  reads?: Moment;
  writes?: Moment;
  /** The exit codes of a command that it makes fail. */
  exits: number[];
  /** The ports at which nothing listens. */
  refuses?: 'all' | 'broker' | 'all but the broker';
  /** Puts a broker in the way that has retained all that the devices once said, and has none of them. */
  isStale?: boolean;
  /** The board at the address is not the one in the record. It is tried where the record has an address and an id. */
  isOtherBoard?: boolean;
  /** espctl must name this fault, so no deadline is shortened unless a write gets lost. */
  mustBeNamed?: boolean;
  needsBroker?: boolean;
  /** Some way to the device stays open, so a read may succeed. */
  sparesReads?: boolean;
  /** A write can be acknowledged, so a firmware that reports nothing may be `sent` one. */
  sparesWrites?: boolean;
}

const DRIP_MS = 250;
const CONNECT = 0x10;
const LOGIN_REFUSALS = {
  http: Buffer.from('HTTP/1.1 401 Unauthorized\r\nwww-authenticate: Basic realm="x"\r\ncontent-length: 0\r\n\r\n'),
  // What a node with an encryption key answers to plain text.
  api: Buffer.concat([Buffer.from([1, 0, 19, 1]), Buffer.from('Bad indicator byte')]),
};

const backlogs = new WeakMap<Socket, number[]>();

function drip(chunk: Buffer, client: Socket) {
  if (!backlogs.has(client)) {
    const timer = setInterval(() => client.write(Buffer.from(backlogs.get(client).splice(0, 1))), DRIP_MS);
    client.on('close', () => clearInterval(timer));
  }
  backlogs.set(client, [...(backlogs.get(client) ?? []), ...chunk.subarray(0, 1000)]);
}

const garbageFor = (chunk: Buffer) => createHash('shake256', { outputLength: 300 }).update(`${chunk.length}`).digest();

/** Most strike a write when it is under way, after the reads that come first have gone well. */
const midway = { reads: 'start', writes: 'write' } as const;
const always = { reads: 'start', writes: 'start' } as const;
const spared = { sparesReads: true, sparesWrites: true };

export const FAULTS: Fault[] = [
  { name: 'refused', ...always, exits: [3], refuses: 'all' },
  { name: 'black hole', ...midway, exits: [3], reply() {} },
  {
    name: 'reset in mid-reply',
    ...midway,
    exits: [1, 3],
    reply: (chunk, client) =>
      client.write(
        chunk.subarray(0, Math.min(chunk.length >> 1, 12)),
        () => client.destroyed || client.resetAndDestroy(),
      ),
  },
  { name: 'slow drip', ...midway, exits: [1, 3], reply: drip, sparesWrites: true },
  { name: 'garbage', ...midway, exits: [1, 3], reply: (chunk, client) => client.write(garbageFor(chunk)) },
  {
    name: 'wrong credentials',
    ...always,
    exits: [4],
    mustBeNamed: true,
    // The password is the last field of a CONNECT.
    request: (chunk, protocol) =>
      protocol === 'mqtt' && chunk[0] === CONNECT ? chunk.fill('!', chunk.length - 1) : chunk,
    reply: (chunk, client, protocol) => client.end(LOGIN_REFUSALS[protocol] ?? chunk),
  },
  { name: 'write ignored', writes: 'write', exits: [1, 3], sparesWrites: true },
  { name: 'another board', ...always, exits: [1, 3], isOtherBoard: true, mustBeNamed: true, ...spared },
  {
    name: 'another board, broker down',
    ...always,
    exits: [1, 3],
    isOtherBoard: true,
    refuses: 'broker',
    needsBroker: true,
    ...spared,
  },
  {
    name: 'broker down',
    ...always,
    exits: [1, 3],
    refuses: 'broker',
    needsBroker: true,
    ...spared,
  },
  {
    name: 'broker restarted',
    reads: 'subscription',
    writes: 'write',
    exits: [1, 3],
    strike: (clients) => clients.map((client) => client.end()),
    needsBroker: true,
    ...spared,
  },
  {
    name: 'stale retained state',
    ...always,
    exits: [1, 3],
    refuses: 'all but the broker',
    isStale: true,
    needsBroker: true,
    sparesWrites: true,
  },
];
