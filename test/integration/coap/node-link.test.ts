import { beforeAll, describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { buildHostProgram, type Firmware, hasEsphome, startFirmware } from '../../support/firmware.js';
import { hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { httpServer } from '../../support/servers.js';

const LOGIN = { username: 'hall', password: 'pä"ss:word' };

const linksOf = (node: Firmware) =>
  expect.poll(async () => (await node.get('/api/state')).nodeLink.links, { timeout: 30_000 });

async function configure(node: Firmware, config: object) {
  expect(await node.post('/api/config', config)).toEqual({ status: 204 });
}

const linkTo = (node: Firmware, more = {}) => ({
  index: 1,
  url: `http://${node.address}/sensor/Voltage`,
  intervalSeconds: 1,
  ...more,
});

describe.runIf(hasEsphome() && hasPeers('curl'))('the profile node-link', () => {
  beforeAll(async () => void (await buildHostProgram('node-link')));

  test("two nodes share a value, and when one stops the other's turns unknown", async () => {
    const [source, copy] = [await startFirmware('node-link'), await startFirmware('node-link')];
    const espctl = newEspctl();
    await source.drive({ analog: 0.5 });
    await espctl('adopt', copy.address);
    const set = await espctl('config', 'set', `links=${JSON.stringify([linkTo(source)])}`);
    expect(set.code, set.stderr).toBe(0);
    await linksOf(copy).toEqual([{ index: 1, value: 1.65 }]);
    expect((await espctl('entity', 'get', 'Link 1')).stdout).toBe('1.65\n');
    expect(await copy.get('/sensor/Link%201')).toEqual({ id: 'sensor/Link 1', value: 1.65, state: '1.65' });

    await source.stop();
    await linksOf(copy).toEqual([{ index: 1, value: null, error: 'the node cannot be reached' }]);
    expect((await espctl.json('entity', 'get', 'Link 1')).result.data.value).toBeNull();
    expect(await copy.get('/sensor/link_1')).toMatchObject({ value: null, state: 'NA' });

    await source.start();
    await linksOf(copy).toEqual([{ index: 1, value: 1.65 }]);
  });

  test.for(['basic', 'digest'])('shares under a %s login, with curl and with another node', async (auth) => {
    const [source, copy] = [await startFirmware('node-link'), await startFirmware('node-link')];
    await source.drive({ analog: 1 });
    await configure(source, { share: { ...LOGIN, auth } });
    await source.post('/api/password', { password: 'the-device-password' });
    const links = [LOGIN, { ...LOGIN, password: 'wrong' }, {}].map((login, at) =>
      linkTo(source, { ...login, index: at + 1 }),
    );
    await configure(copy, { links });
    await linksOf(copy).toEqual([
      { index: 1, value: 3.3 },
      { index: 2, value: null, error: 'the node refused the login' },
      { index: 3, value: null, error: 'the node wants a login' },
    ]);

    const curl = async (path: string) => {
      const user = `${LOGIN.username}:${LOGIN.password}`;
      const args = ['-s', '--noproxy', '*', `--${auth}`, '-u', user, `http://${source.address}${path}`];
      return (await run('curl', args)).json;
    };
    expect(await curl('/sensor/Voltage?detail=all')).toEqual({ id: 'sensor/Voltage', value: 3.3, state: '3.30 V' });
    expect(await curl('/api/config')).toEqual({ error: 'this device has a password' });
  });

  test("without a login for sharing, the device's password guards the sensors", async () => {
    const node = await startFirmware('node-link');
    await node.post('/api/password', { password: 'the-device-password' });
    expect((await node.request('/sensor/Voltage')).status).toBe(401);
  });

  test("reads another server's chunked replies, and is not held up by a bad one", async () => {
    const server = await httpServer((request, response) => {
      if (request.url === '/hangs') return;
      if (request.url === '/number/K%C3%BChl%20%2B%20%25') response.write('{"id":"number-k","value":');
      response.end({ '/huge': 'x'.repeat(10_000), '/page': '<html>' }[request.url] ?? '"-4.5"}');
    });
    const node = await startFirmware('node-link');
    const paths = ['/hangs', '/number/Kühl + %', '/huge', '/page'];
    await configure(node, { links: paths.map((path, at) => ({ index: at + 1, url: server.url + path })) });
    await linksOf(node).toEqual([
      { index: 1, value: null, error: 'no answer in time' },
      { index: 2, value: -4.5 },
      { index: 3, value: null, error: 'the reply is longer than 4 KiB' },
      { index: 4, value: null, error: 'the reply holds no number' },
    ]);
  });

  test('refuses a link that could not work', async () => {
    const node = await startFirmware('node-link');
    const refusal = async (...links: object[]) => (await node.post('/api/config', { links })).body.error;
    expect(await refusal(linkTo(node, { url: `https://${node.address}/` }))).toMatch(/url must be like http:/);
    expect(await refusal(linkTo(node, { intervalSeconds: 9, staleSeconds: 9 }))).toMatch(/must be more than/);
    expect(await refusal(linkTo(node), linkTo(node))).toMatch(/twice/);
    expect(await refusal(linkTo(node, { index: 5 }))).toMatch(/index/);
  });
});
