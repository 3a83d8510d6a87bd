import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseLinks } from '../../../src/protocols/coap/link-format.js';
import { parseCoapUrl } from '../../../src/protocols/coap/url.js';
import { newEspctl } from '../../support/cli.js';
import { scratchFile } from '../../support/scratch.js';
import { freePort } from '../../support/servers.js';
import { changingResource, noise, option, optionOf, scriptedServer } from './support.js';

const espctl = newEspctl();
const text = (payload: string) => ({ payload: Buffer.from(payload) });

describe('an awkward server', () => {
  test('that is silent gives exit 3, after resends with one id, and a write may have arrived', async () => {
    const server = await scriptedServer(() => {});
    const { code, json } = await espctl.json('coap', 'post', server.url, '--ack-timeout=20ms', '--max-retransmit=2');
    expect([code, json.error]).toMatchObject([3, { code: 'TIMEOUT', maybeApplied: true }]);
    await expect.poll(() => server.requests.length).toBe(3);
    expect(new Set(server.requests.map(({ messageId }) => messageId)).size).toBe(1);
    expect((await espctl('coap', 'observe', server.url, '--timeout', '100ms')).code).toBe(3);
    expect((await espctl('coap', 'get', `127.0.0.1:${await freePort()}`)).code).toBe(3);
  });

  test.each([
    ['no token', { token: Buffer.alloc(0) }],
    ['no token', { token: Buffer.alloc(0), ack: false, messageId: 7 }],
    ['the wrong token', { token: Buffer.from('other') }],
  ])('that answers with %s is not called silent', async (fault, packet) => {
    const server = await scriptedServer((_request, reply) => reply(packet));
    const { code, json } = await espctl.json('coap', 'post', server.url, '--ack-timeout=1s', '--max-retransmit=0');
    expect([code, json.error]).toMatchObject([1, { code: 'BAD_REPLY', maybeApplied: true }]);
    expect(json.error.message).toContain(`answered 2.05 with ${fault}`);
  });

  test('cannot make it join two versions, or take a block twice', async () => {
    expect((await espctl('coap', 'get', (await changingResource()).url)).stdout).toBe('b'.repeat(48));
  });

  test('gets smaller blocks when it asks for them', async () => {
    const taken = [];
    const server = await scriptedServer((request, reply) => {
      if (request.payload.length > 32) return reply({ code: '4.13', options: [option('Block1', 1)] });
      taken.push(request.payload);
      const block = optionOf(request, 'Block1')[0];
      reply({ code: block & 8 ? '2.31' : '2.01', options: [option('Block1', block), option('Location-Path', 0x37)] });
    });
    const { code, stderr } = await espctl.fed(noise(100), 'coap', 'post', server.url, '--file', '-');
    expect([code, stderr, Buffer.concat(taken)]).toEqual([0, '2.01 Created at /7\n', noise(100)]);
  });

  test('that leaves a last block unanswered at first draws a warning', async () => {
    let lastBlocks = 0;
    const server = await scriptedServer((request, reply) => {
      if (optionOf(request, 'Block1')[0] & 8) reply({ code: '2.31' });
      else if (++lastBlocks > 1) reply({ code: '2.04' });
    });
    const { code, stderr } = await espctl.fed(noise(2000), 'coap', 'put', server.url, '-f', '-', '--ack-timeout=200ms');
    expect([code, stderr]).toEqual([0, expect.stringContaining('The last block had to be resent')]);
  });

  test('is not heard when it sends rubbish or another token, and cannot steer the terminal', async () => {
    const server = await scriptedServer((_, reply) => {
      reply(Buffer.from([0xff]));
      reply({ token: Buffer.from('other'), ...text('wrong') });
      reply({ code: '5.03', ...text('busy\x1b[2J') });
    });
    const { code, stderr } = await espctl('coap', 'get', server.url);
    expect([code, stderr]).toEqual([1, 'Error: 5.03 Service Unavailable: busy\\u001b[2J\n']);
  });

  test('is refused at once when it announces more than the limit', async () => {
    const options = [option('Block2', 8), option('Size2', 2, 0, 0, 0)];
    const server = await scriptedServer((_, reply) => reply({ options, payload: noise(16) }));
    expect((await espctl.json('coap', 'get', server.url)).json.error.message).toMatch(/larger than 16 MiB/);
    expect(server.requests).toHaveLength(1);
  });

  test('has its late and repeated notifications left out, and an unmet count is exit 3', async () => {
    const server = await scriptedServer((_, reply) => {
      reply({ options: [option('Observe', 0xff, 0xff, 0xfe)], ...text('first') });
      for (const sequence of [2, 1, 2, 3]) {
        reply({ ack: false, messageId: sequence, options: [option('Observe', sequence)], ...text(`n${sequence}`) });
      }
    });
    const observer = await espctl('coap', 'observe', server.url, '--count', '4', '--for', '1500ms');
    expect(observer).toMatchObject({ code: 3, stdout: 'first\nn2\nn3\n' });
  });
});

describe('input', () => {
  test('a JSON file goes as UTF-8 with its format, however it was saved', async () => {
    const server = await scriptedServer((_, reply) => reply({ code: '2.04' }));
    const clean = '{"név":12345678901234567890}\n';
    const file = scratchFile('a.JSON', Buffer.from(`\uFEFF${clean.replace('\n', '\r\n')}`, 'utf16le'));
    expect((await espctl('coap', 'put', server.url, '--file', file, '--accept', 'application/cbor')).code).toBe(0);
    const [request] = server.requests;
    expect(String(request.payload)).toBe(clean);
    expect([optionOf(request, 'Content-Format')[0], optionOf(request, 'Accept')[0]]).toEqual([50, 60]);
  });

  test('nothing is sent after a mistake, or in a dry run', async () => {
    const { url, requests } = await scriptedServer(() => {});
    const secure = url.replace('coap', 'coaps');
    const cases = [
      [2, /line 1, column/, 'put', url, '--format', 'json', '--payload', '{"a":'],
      [2, /Did you mean "json"/, 'put', url, '--format', 'jsno'],
      [2, /not encrypted/, 'get', url, '--key', 'secret'],
      [2, /hex digits/, 'get', secure, '--key', 'abc', '--hex'],
      [4, /needs a pre-shared key/, 'get', secure],
      [0, /Would send .*DELETE/, 'delete', url, '--dry-run'],
    ];
    for (const [code, message, ...args] of cases) {
      const result = await espctl('coap', ...args);
      expect([result.code, result.stdout + result.stderr]).toEqual([code, expect.stringMatching(message)]);
    }
    expect(requests).toEqual([]);
  });

  test('a URL keeps each segment, whatever it holds', () => {
    const segments = fc.array(fc.string({ unit: 'grapheme', minLength: 1, maxLength: 4 }), {
      minLength: 1,
      maxLength: 3,
    });
    const keepsThem = fc.property(segments, (parts) => {
      const encoded = parts.map(encodeURIComponent);
      const url = parseCoapUrl(`coaps://[::1]/${encoded.join('/')}?${encoded.join('&')}`);
      expect([url.host, url.port, url.path.map(String), url.query.map(String)]).toEqual(['::1', 5684, parts, parts]);
    });
    fc.assert(keepsThem, { seed: 1 });
    for (const bad of ['', 'http://a/b', 'coap://u:p@a', 'coap://a/#b', 'coap://a:0', `coap://a/${'x'.repeat(256)}`]) {
      expect(() => parseCoapUrl(bad), bad).toThrow(expect.objectContaining({ code: 'BAD_INPUT' }));
    }
  });

  test('a link may hold commas, semicolons and quotes', () => {
    expect(parseLinks('</a,b>;title="x, \\"y\\"; z";ct=0;ct=50;obs,\n</c>')).toEqual([
      { path: '/a,b', attributes: { title: 'x, "y"; z', ct: '0 50', obs: true } },
      { path: '/c', attributes: {} },
    ]);
    expect([parseLinks(''), parseLinks('<html>hello')]).toEqual([[], undefined]);
  });
});
