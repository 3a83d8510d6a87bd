import { beforeAll, describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { buildHostProgram, hasEsphome, startFirmware } from '../../support/firmware.js';
import { hasPeers } from '../../support/peers.js';
import { freePort } from '../../support/servers.js';
import { until } from '../../support/wait.js';
import { changingResource, LIBCOAP, libcoapServer, lossyRelay, noiseText } from './support.js';

/** A node-link device, whose actions of the native API lead to those of coap_client. */
async function startNode() {
  const firmware = await startFirmware('node-link');
  const espctl = newEspctl();
  expect((await espctl('adopt', firmware.address)).code).toBe(0);
  let seen = 0;

  async function call(action: string, fields: object) {
    const words = Object.entries(fields).map(([name, value]) => `${name}=${value}`);
    const { code, stderr } = await espctl('entity', 'set', `action/coap_${action}`, ...words);
    expect(code, stderr).toBe(0);
  }

  /** What `on_response` or `on_error` got next. */
  async function next() {
    const entry = await until(async () => (await firmware.trace('coap', seen))[0], 'a CoAP outcome', 60_000);
    seen = entry.seq;
    return entry.value;
  }

  const ask = (action: string, fields: object) => call(action, fields).then(next);
  return { firmware, espctl, call, next, ask };
}

describe.runIf(hasEsphome() && hasPeers(...LIBCOAP))("coap_client against libcoap's server", () => {
  let server: Awaited<ReturnType<typeof libcoapServer>>;

  beforeAll(async () => {
    await buildHostProgram('node-link');
    server = await libcoapServer();
  });

  describe.each(['sound', 'lossy'])('on a %s link', (link) => {
    const route = async () => (link === 'lossy' ? `coap://${(await lossyRelay(server.port)).address}` : server.url);

    test('does all seven methods', async () => {
      const [{ ask, call, next }, base] = [await startNode(), await route()];
      const send = (method: string, body = '') => ask('send', { method, url: `${base}/${link}`, body });
      expect(await send('PUT', 'one')).toMatchObject({ name: '1', status: 201 });
      expect(await send('POST', 'twø')).toMatchObject({ name: '2', status: 204 });
      expect(await send('GET')).toMatchObject({ status: 205, body: 'twø' });
      const fetched = await ask('send', { method: 'FETCH', url: `${base}/time`, body: 'ticks' });
      expect(fetched).toMatchObject({ status: 205, body: expect.stringMatching(/^\d+$/) });
      // The server has no handler for these, but its log shows that it understood them.
      const others = ['PATCH', 'iPATCH'];
      for (const method of others) await call('send', { method, url: `${base}/async`, body: link });
      for (const method of others) {
        expect(await next()).toMatchObject({ status: 405, body: 'Method Not Allowed' });
        await server.shows(new RegExp(`c:${method} .*Content-Format:text/plain.*${link}`));
      }
      expect(await send('DELETE')).toMatchObject({ status: 202 });
    });

    test('reads 100 kB block-wise, up to its buffer limit', async () => {
      const [{ ask }, base] = [await startNode(), await route()];
      const content = noiseText(100_000);
      await server.put('/big', content);
      const get = (max_bytes: number) => ask('get', { url: `${base}/big`, max_bytes });
      expect(await get(4000)).toMatchObject({ status: 205, body: content.slice(0, 4000), truncated: true });
      // libcoap waits at least a second for each lost datagram, which would make this take minutes.
      if (link === 'sound') expect(await get(100_000)).toMatchObject({ body: content, truncated: false });
    });

    test('observes, and stops, resumes and removes the observation', async () => {
      const [{ ask, call, next, firmware }, base] = [await startNode(), await route()];
      const [path, name] = [`/observed-${link}`, 'door'];
      await server.put(path, 'shut');
      expect(await ask('observe', { name, url: base + path })).toMatchObject({ name, status: 205, body: 'shut' });
      await server.put(path, noiseText(2500));
      expect(await next()).toMatchObject({ name, body: noiseText(2500) });

      await call('stop', { name });
      if (link === 'sound') await server.shows(/Observe:1, Uri-Path:observed-sound/);
      await server.put(path, 'missed');
      await server.put(path, 'open');
      expect(await ask('resume', { name })).toMatchObject({ name, body: 'open' });

      await call('remove', { name });
      await call('resume', { name });
      await until(() => firmware.log().includes("There is no request 'door'"));
    });
  });

  test('posts JSON from a map and from a lambda, and a long payload block-wise', async () => {
    const { ask } = await startNode();
    const url = `${server.url}/posted`;
    await server.put('/posted', 'nothing');
    await ask('post_value', { url, value: 21.3 });
    expect(String(await server.get('/posted'))).toBe('{"value":21.3}');
    await server.shows(/c:POST .*Content-Format:application\/json/);
    const body = `"${noiseText(3000)}`;
    expect(await ask('post_text', { url, body })).toMatchObject({ status: 204 });
    expect(JSON.parse(String(await server.get('/posted')))).toEqual({ text: body });
  });

  test('waits for a late reply, and never joins two versions', async () => {
    const { ask, espctl } = await startNode();
    const { url } = await changingResource();
    expect(await ask('get', { url, max_bytes: 48 })).toMatchObject({ body: 'b'.repeat(48), truncated: false });
    expect(await ask('get', { url: `${server.url}/async?1`, max_bytes: 99 })).toMatchObject({ body: 'done' });
    await server.shows(/Uri-Path:async, Uri-Query:1\b/);
    expect((await espctl('entity', 'get', 'CoAP status')).stdout).toBe('205\n');
  });

  test('calls on_error with the cause', async () => {
    const { ask } = await startNode();
    const failure = (body: RegExp) => ({ status: 0, body: expect.stringMatching(body) });
    const send = (method: string, url: string) => ask('send', { method, url, body: '' });
    expect(await send('GET', `coap://127.0.0.1:${await freePort()}`)).toMatchObject(failure(/cannot be reached/));
    expect(await send('GET', server.secureUrl)).toMatchObject(failure(/must be like coap:/));
    expect(await send('BREW', server.url)).toMatchObject(failure(/no such method/));
  });
});
