import { beforeAll, describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { hasPeers } from '../../support/peers.js';
import { scratchFile } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { LIBCOAP, libcoapServer, lossyRelay, noise, noiseText, rewritingRelay } from './support.js';

const KEY = 'sésame ouvre-toi';
const QUICK_RESENDS = ['--ack-timeout', '20ms', '--max-retransmit', '10'];

describe.runIf(hasPeers(...LIBCOAP))("against libcoap's server", () => {
  const espctl = newEspctl();
  let server: Awaited<ReturnType<typeof libcoapServer>>;

  beforeAll(async () => {
    server = await libcoapServer({ key: KEY });
  });

  describe.each(['sound', 'lossy'])('on a %s link', (link) => {
    async function route() {
      const relay = link === 'lossy' ? await lossyRelay(server.port) : undefined;
      const coap = (...args: string[]) => ['coap', ...args, ...(relay ? QUICK_RESENDS : [])];
      return { base: relay ? `coap://${relay.address}` : server.url, coap, relay };
    }

    test('does all seven methods', async () => {
      const { base, coap } = await route();
      const url = `${base}/${link}`;
      expect((await espctl.json(...coap('put', url, '--payload', 'one'))).json.data.code).toBe('2.01');
      expect((await espctl(...coap('post', url, '--payload', 'twø'))).code).toBe(0);
      expect(await espctl(...coap('get', url))).toMatchObject({ code: 0, stdout: 'twø', stderr: '' });

      const fetched = await espctl(...coap('fetch', `${base}/time`, '--payload', 'ticks', '--format', 'text'));
      expect(fetched.stdout).toMatch(/^\d+$/);

      // It has no handler for these, but its log shows that it understood them.
      for (const method of ['PATCH', 'iPATCH']) {
        const payload = `["${link}"]`;
        const args = coap(method.toLowerCase(), `${base}/async`, '--payload', payload, '--format', 'json');
        expect(await espctl(...args)).toMatchObject({
          code: 1,
          stdout: '',
          stderr: 'Error: 4.05 Method Not Allowed.\n',
        });
        await server.shows(new RegExp(`c:${method} .*Content-Format:application/json.*${link}`));
      }

      expect(await espctl(...coap('delete', url))).toMatchObject({ code: 0, stderr: '2.02 Deleted\n' });
      const gone = await espctl.json(...coap('get', url));
      expect([gone.code, gone.json.error]).toMatchObject([1, { code: 'REFUSED', message: '4.04 Not Found.' }]);
    });

    test('moves 100 kB block-wise both ways', async () => {
      const { base, coap, relay } = await route();
      const [up, down] = [noise(100_000, 'up'), noise(100_000, 'down')];
      const { code, stderr } = await espctl.fed(up, ...coap('put', `${base}/big-${link}`, '--file', '-'));
      expect(code, stderr).toBe(0);
      expect((await server.get(`/big-${link}`)).equals(up)).toBe(true);
      await server.put(`/big-${link}`, down);
      expect((await espctl(...coap('get', `${base}/big-${link}`))).bytes.equals(down)).toBe(true);
      if (relay) expect(relay.dropped).toBeGreaterThan(90);
    });

    test('observes, large notifications too, and cancels', async () => {
      const { base, coap } = await route();
      const path = `/observed-${link}`;
      const values = ['small', noiseText(5000), 'last'];
      await server.put(path, values[0]);
      const observer = espctl.start(...coap('observe', base + path, '--count', '3', '--json'));
      for (const seen of [1, 2]) {
        await until(() => observer.lines.length === seen);
        await server.put(path, values[seen]);
      }
      expect((await observer.finished()).code).toBe(0);
      expect(observer.lines).toMatchObject(values.map((payload) => ({ type: 'notification', payload })));
      if (link === 'sound') await server.shows(/Observe:1, Uri-Path:observed-sound/);
    });
  });

  test('takes small blocks, no confirmation, a late reply, and names as they are typed', async () => {
    await server.put('/small', noise(300));
    const small = await espctl.json('coap', 'get', `${server.url}/small`, '--block-size', '64', '-N');
    expect(small.json.data).toMatchObject({ payload: noise(300).toString('base64'), encoding: 'base64' });
    await server.shows(/t:NON c:GET .*Block2:4\/_\/64/);
    expect((await espctl('coap', 'get', `127.0.0.1:${server.port}/async?1`)).stdout).toBe('done');
    await espctl('coap', 'put', `${server.url}/Küche 100%`, '--payload', 'warm');
    expect(String(await server.get('/K%C3%BCche%20100%25'))).toBe('warm');
  });

  test('lists the resources', async () => {
    expect((await espctl('coap', 'discover', server.url)).stdout).toMatch(
      /^\/time +Internal Clock .*text\/plain +yes$/m,
    );
    const { json } = await espctl.json('coap', 'discover', `${server.url}/?rt=ticks`);
    expect(json.data).toMatchObject([{ path: '/time', attributes: { rt: 'ticks', obs: true } }]);
  });

  test('says when a resource cannot be observed', async () => {
    const { code, stderr } = await espctl('coap', 'observe', `${server.url}/`);
    expect([code, stderr]).toEqual([1, expect.stringContaining('cannot be observed')]);
  });

  test('marks the gap when the server restarts', async () => {
    const first = await libcoapServer();
    const observer = espctl.start('coap', 'observe', `${first.url}/time`, '--json');
    await observer.shows('notification');
    await first.stop();
    await observer.shows('"lost"');
    await libcoapServer({ port: first.port });
    await observer.shows(/"gap".*\n.*"notification"/);
    expect((await observer.stop('SIGINT')).code).toBe(130);
  });

  describe('coaps', () => {
    test('takes the key as text, as hex and from the environment, and keeps it out of the trace', async () => {
      const url = `${server.secureUrl}/secret`;
      const keyFile = scratchFile('key', `\uFEFF${KEY}\r\n`);
      const put = await espctl.fed(noise(5000), 'coap', 'put', url, '--file', '-', '--key-file', keyFile, '--debug');
      expect([put.code, put.stderr.includes(KEY)], put.stderr).toEqual([0, false]);
      const got = await espctl('coap', 'get', url, '--key', Buffer.from(KEY).toString('hex'), '--hex');
      expect(got.bytes.equals(noise(5000))).toBe(true);
      const observed = await espctl.withEnv({ ESPCTL_COAP_KEY: KEY }).json('coap', 'observe', url, '--for', '100ms');
      expect([observed.code, observed.lines[0].payload]).toEqual([0, noise(5000).toString('base64')]);
    });

    test('shakes hands again when a flight is lost', async () => {
      const relay = await lossyRelay(server.port + 1, { firstLost: 1, firstLostBack: -1, onlyFirstClient: true });
      const args = ['--key', KEY, '--ack-timeout', '200ms', '--timeout', '60s'];
      const { code } = await espctl('coap', 'get', `coaps://${relay.address}/time`, ...args);
      expect([code, relay.dropped]).toEqual([0, 1]);
    });

    test('accepts a handshake whose record numbers repeat, with each datagram duplicated', async () => {
      const address = await rewritingRelay(server.port + 1, (reply) => {
        // A record has its epoch at byte 3, its number at 5 and its length at 11.
        for (let at = 0; at < reply.length; at += 13 + reply.readUInt16BE(at + 11)) {
          if (reply.readUInt16BE(at + 3) === 0) reply.fill(0, at + 5, at + 11);
        }
        return [reply, reply];
      });
      const args = ['--key', KEY, '--ack-timeout', '20s', '--timeout', '20s'];
      const { code, stderr } = await espctl('coap', 'get', `coaps://${address}/time`, ...args);
      expect(code, stderr).toBe(0);
    });

    test('tells a wrong key from a silent host', async () => {
      const { code, json } = await espctl.json('coap', 'get', server.secureUrl, '--key', 'wrong', '--timeout', '3s');
      expect([code, json.error.code]).toEqual([4, 'AUTH_FAILED']);
    });
  });
});
