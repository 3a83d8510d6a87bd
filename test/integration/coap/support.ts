import { createHash } from 'node:crypto';
import { createSocket, type RemoteInfo } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { generate, parse } from 'coap-packet';
import { expect } from 'vitest';
import { run, start } from '../../support/process.js';
import { afterFile, scratchFile, scratchFolder } from '../../support/scratch.js';
import { freePort } from '../../support/servers.js';

export const LIBCOAP = ['coap-server-openssl', 'coap-client-notls'];

/** Bytes with no period, so that a misplaced block shows. */
export const noise = (length: number, seed = '') =>
  createHash('shake256', { outputLength: length }).update(seed).digest();
export const noiseText = (length: number, seed = '') => noise(length, seed).toString('base64').slice(0, length);

/** libcoap's server. With a key, DTLS is on the next port. */
export async function libcoapServer({ key = '', port = 0 } = {}) {
  if (port === 0) [port] = [await freePort(), await freePort()];
  const args = ['-A', '127.0.0.1', '-p', String(port), '-d', '50', '-v', '7', ...(key ? ['-k', key] : [])];
  const server = start('coap-server-openssl', args);
  await server.shows(/created UDP +endpoint/);
  const url = `coap://127.0.0.1:${port}`;
  return {
    port,
    url,
    secureUrl: `coaps://127.0.0.1:${port + 1}`,
    /** Waits for its log, which shows each message as libcoap understood it. */
    shows: server.shows,
    log: () => server.stdout + server.stderr,
    stop: () => server.stop('SIGKILL'),

    /** Writes with libcoap's own client. */
    async put(path: string, content: string | Buffer) {
      const file = scratchFile('content', content);
      expect((await run('coap-client-notls', ['-m', 'put', '-b', '1024', '-f', file, url + path])).code).toBe(0);
    },

    async get(path: string) {
      const file = join(scratchFolder(), 'content');
      await run('coap-client-notls', ['-o', file, url + path]);
      return readFileSync(file);
    },
  };
}

async function udpSocket(onDatagram: (datagram: Buffer, from: RemoteInfo) => void) {
  const socket = createSocket('udp4', onDatagram).bind(0, '127.0.0.1');
  await once(socket, 'listening');
  afterFile(() => socket.close());
  return socket;
}

/** The message id of the last block of a block-wise upload. A DTLS record has none. */
function lastBlockId(datagram: Buffer) {
  if (datagram[0] >> 6 !== 1) return undefined;
  const message = parse(datagram);
  const block = optionOf(message, 'Block1');
  return block?.length > 0 && !(block.at(-1) & 8) ? message.messageId : undefined;
}

/** Passes one client's datagrams on to a port, and sends back what `change` makes of each reply. */
export async function rewritingRelay(port: number, change: (reply: Buffer) => Buffer[]) {
  let client: RemoteInfo;
  const back = await udpSocket((reply) => change(reply).map((one) => front.send(one, client.port, '127.0.0.1')));
  const front = await udpSocket((datagram, from) => {
    client = from;
    back.send(datagram, port, '127.0.0.1');
  });
  return `127.0.0.1:${front.address().port}`;
}

/**
 * Passes datagrams on to a port, but for every fifth in each direction, counted for each client. The last block of an
 * upload arrives once and its reply is not lost, because libcoap takes a repeated last block for the whole payload.
 */
export async function lossyRelay(port: number, { firstLost = 0, firstLostBack = 4, onlyFirstClient = false } = {}) {
  const routes = new Map();
  const relay = { dropped: 0, address: '' };
  const everyFifth = (first: number) => {
    let seen = 0;
    return () => seen++ % 5 !== first || !++relay.dropped;
  };
  const front = await udpSocket(async (datagram, client) => {
    if (!routes.has(client.port)) {
      const isSpared = onlyFirstClient && routes.size > 0;
      const passesBack = everyFifth(isSpared ? -1 : firstLostBack);
      const lastBlocks = new Set<number>();
      const back = udpSocket((reply) => {
        if (lastBlocks.has(reply.readUInt16BE(2)) || passesBack()) front.send(reply, client.port, '127.0.0.1');
      });
      routes.set(client.port, { back, lastBlocks, passes: everyFifth(isSpared ? -1 : firstLost) });
    }
    const { back, lastBlocks, passes } = routes.get(client.port);
    const id = lastBlockId(datagram);
    if (lastBlocks.has(id) || !passes()) return;
    if (id !== undefined) lastBlocks.add(id);
    (await back).send(datagram, port, '127.0.0.1');
  });
  relay.address = `127.0.0.1:${front.address().port}`;
  return relay;
}

/** A server for what libcoap's never does. `reply` acknowledges the request unless the packet says otherwise. */
export async function scriptedServer(script: (request, reply: (packet) => void) => void) {
  const requests = [];
  const socket = await udpSocket((datagram, from) => {
    const request = parse(datagram);
    requests.push(request);
    const defaults = { ack: true, code: '2.05', messageId: request.messageId, token: request.token };
    const encode = (packet) => (Buffer.isBuffer(packet) ? packet : generate({ ...defaults, ...packet }));
    if (request.code !== '0.00') script(request, (packet) => socket.send(encode(packet), from.port, '127.0.0.1'));
  });
  return { url: `coap://127.0.0.1:${socket.address().port}`, requests };
}

export const option = (name: string, ...bytes: number[]) => ({ name, value: Buffer.from(bytes) });
export const optionOf = (message, name: string) => message.options.find((one) => one.name === name)?.value;

/** A resource of three 16-byte blocks that changes from `a`s to `b`s after its first block. Each reply comes twice. */
export function changingResource() {
  let version = 'a';
  return scriptedServer((request, reply) => {
    const number = (optionOf(request, 'Block2')?.[0] ?? 0) >> 4;
    const options = [option('ETag', version.charCodeAt(0)), option('Block2', (number << 4) | (number < 2 ? 8 : 0))];
    for (let copy = 0; copy < 2; copy++) reply({ options, payload: Buffer.alloc(16, version) });
    version = 'b';
  });
}
