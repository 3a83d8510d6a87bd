import { describe, expect, test } from 'vitest';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { scratchFile } from '../../support/scratch.js';
import { freePort, httpServer } from '../../support/servers.js';
import { option, optionOf, scriptedServer } from '../coap/support.js';
import { cappedEspctl, filled, MiB, PATIENT, verdictOf } from './capped.js';

const espctl = cappedEspctl();
const ADOPT_PAYLOAD = '{"firmware":{"name":"Board"},"network":{"mac":"02:00:00:00:00:01"},"note":"*"}';

const payloadFile = (size: number) => scratchFile('payload', Buffer.alloc(size, 'x'));

async function adoptFrom(kind: string, path: string, answer: (response) => void) {
  const { url } = await httpServer((request, response) =>
    request.url === path ? answer(response) : response.writeHead(kind === 'oxrs' ? 200 : 404).end('{}'),
  );
  return verdictOf(await cappedEspctl()('adopt', url, '--kind', kind, '--no-broker', ...PATIENT));
}

describe("a device's reply", () => {
  const adoptWith = (body: string) => adoptFrom('oxrs', '/api/adopt', (response) => response.end(body));

  test('may have 4 MiB, and not a byte more', async () => {
    expect(await adoptWith(filled(ADOPT_PAYLOAD, 4 * MiB))).toBe('0');
    expect(await adoptWith(filled(ADOPT_PAYLOAD, 4 * MiB + 1))).toMatch(/^1 .* 4 MiB/);
  });

  test('may nest 64 deep, and no deeper', async () => {
    const nested = (depth: number) => ADOPT_PAYLOAD.replace('"*"', '['.repeat(depth - 1) + ']'.repeat(depth - 1));
    expect(await adoptWith(nested(64))).toBe('0');
    expect(await adoptWith(nested(65))).toMatch(/^1 .* 64 deep/);
  });
});

test('an SSE event may have 4 MiB, and no more', async () => {
  const adoptWith = (size: number) =>
    adoptFrom('esphome', '/events', (response) => {
      const ping = filled('event: ping\ndata: {"title":"node","comment":"*"}', size);
      response.writeHead(200, { 'content-type': 'text/event-stream' }).write(`${ping}\n\n`);
    });
  expect(await adoptWith(4 * MiB)).toBe('0');
  // The limit is checked once for each piece that arrives.
  expect(await adoptWith(4 * MiB + 128 * 1024)).toMatch(/^1 /);
});

describe.runIf(hasPeers('mosquitto', 'mosquitto_pub'))('an MQTT payload', () => {
  test('of 16 MiB is sent and received, and one with a byte more is neither', async () => {
    const { url, port } = await startMosquitto();
    const publish = async (size: number) =>
      verdictOf(await espctl('mqtt', 'pub', 'fits', '-r', '-f', payloadFile(size), '--broker', url, ...PATIENT));
    expect(await publish(16 * MiB)).toBe('0');
    expect(await publish(16 * MiB + 1)).toMatch(/^2 TOO_LARGE .* 16 MiB/);

    const args = ['-h', '127.0.0.1', '-p', `${port}`, '-q', '1', '-r', '-t', 'over', '-f', payloadFile(16 * MiB + 1)];
    expect((await run('mosquitto_pub', args)).code).toBe(0);
    const { lines } = await espctl('mqtt', 'sub', 'over', 'fits', '-C', '1', '--broker', url, ...PATIENT);
    expect(lines.map(({ type, topic, payload }) => [type, topic, payload?.length])).toEqual([
      ['dropped', 'over', undefined],
      ['message', 'fits', 16 * MiB],
    ]);
  });
});

describe('a CoAP payload', () => {
  test('of 16 MiB is read, and one with a byte more is not', async () => {
    const { url } = await scriptedServer((request, reply) => {
      const size = Number(optionOf(request, 'Uri-Path'));
      const asked = optionOf(request, 'Block2');
      const number = asked?.length ? asked.readUIntBE(0, asked.length) >> 4 : 0;
      const rest = size - number * 1024;
      const block = (number << 4) | (rest > 1024 ? 8 : 0) | 6;
      const options = [option('Block2', block >> 16, block >> 8, block)];
      reply({ options, payload: Buffer.alloc(Math.min(rest, 1024), 'x') });
    });
    // Each takes 16,384 round trips.
    const get = async (size: number) => verdictOf(await espctl('coap', 'get', `${url}/${size}`, '--timeout', '4m'));
    expect(await Promise.all([get(16 * MiB), get(16 * MiB + 1)])).toEqual([
      '0',
      expect.stringMatching(/^1 BAD_REPLY .* 16 MiB/),
    ]);
  }, 300_000);

  test('of 16 MiB is taken for sending, and one with a byte more is not', async () => {
    const { url } = await scriptedServer(() => {});
    const put = async (size: number) =>
      verdictOf(await espctl('coap', 'put', url, '--file', payloadFile(size), '--dry-run'));
    expect(await put(16 * MiB)).toBe('0');
    expect(await put(16 * MiB + 1)).toMatch(/^2 TOO_LARGE .* 16 MiB/);
  });
});

test.runIf(hasNamespace())('a scan takes 65,536 addresses, and no more', async () => {
  const port = `${await freePort()}`;
  const scan = async (...ranges: string[]) =>
    verdictOf(await espctl('discover', '127.1.0.0/16', '127.2.0.0/31', ...ranges, '--via', 'scan', '--port', port));
  expect(await scan()).toBe('0');
  expect(await scan('127.3.0.1')).toMatch(/^2 TOO_LARGE .* 65536 addresses/);
});
