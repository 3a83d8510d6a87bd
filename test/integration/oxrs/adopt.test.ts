import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { hasSamples, sampleNames, samplePath } from '../../support/samples.js';
import { freePort, tcpServer } from '../../support/servers.js';
import { KEYS } from '../../support/terminal.js';
import { startOxrs } from '../../support/virtual.js';
import { until } from '../../support/wait.js';

const posts = (device) => device.requests.filter((request) => request.startsWith('POST'));

describe('with no broker', () => {
  it.runIf(hasSamples).each(sampleNames('oxrs', '.json'))('adopts the recorded payload %s', async (name) => {
    const payload = JSON.parse(readFileSync(samplePath('oxrs', name), 'utf8'));
    const { code, result } = await newEspctl().json('adopt', (await startOxrs({ payload })).address);
    expect({ code, outcome: result.outcome }).toEqual({ code: 0, outcome: 'confirmed' });
    const { name: product, version } = payload.firmware;
    expect(result.data).toMatchObject({ kind: 'oxrs', mac: payload.network.mac, firmware: { name: product, version } });
    expect(result.data.capabilities.includes('light')).toBe(name.startsWith('led'));
  });

  it('changes nothing the second time, and makes no twin at a new address', async () => {
    const espctl = newEspctl();
    const device = await startOxrs();
    await espctl('adopt', device.address, '--name', 'hall', '--tag', 'a');
    const before = espctl.stored('registry.json');
    expect((await espctl.json('adopt', device.address)).result).toMatchObject({ device: 'hall', outcome: 'unchanged' });
    expect(espctl.stored('registry.json')).toBe(before);
    const moved = await startOxrs({ payload: device.payload });
    await espctl('adopt', moved.address);
    expect(espctl.devices()).toMatchObject([{ name: 'hall', tags: ['a'], address: moved.address }]);
  });

  it('takes the address away from a device whose place another has taken', async () => {
    const espctl = newEspctl();
    const device = await startOxrs();
    await espctl('adopt', device.address, '--name', 'old');
    device.payload = (await startOxrs()).payload;
    expect((await espctl('adopt', device.address, '--name', 'old')).code).toBe(2);
    expect((await espctl('adopt', device.address, '--name', 'new')).stderr).toContain(
      `old was recorded at ${device.address}`,
    );
    expect(espctl.devices().map(({ address }) => address)).toEqual([null, device.address]);
  });

  it('keeps a hostile name as text', async () => {
    const espctl = newEspctl();
    const device = await startOxrs();
    device.payload.firmware = { name: '\x1b]0;x\x07\x9b2J', shortName: '../$(id) #+', version: '1\n2' };
    expect((await espctl.json('adopt', device.address)).result.device).toMatch(/^id-[\da-f]{6}$/);
    const shown = (await espctl('device', 'list')).stdout + (await espctl.json('device', 'show')).stdout;
    expect(shown.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
  });

  it.each([
    ['1.3', []],
    ['1.2', ['GET /adopt']],
  ])('adopts API %s, which has no /api prefix', async (_version, missing) => {
    const device = await startOxrs({ apiPrefix: '' });
    device.routes.set('GET /firmware', () => ({ status: 200, body: device.payload.firmware }));
    for (const route of missing) device.routes.delete(route);
    expect((await newEspctl().json('adopt', device.address)).result.data).toMatchObject({
      kind: 'oxrs',
      firmware: { version: '1.0.0' },
    });
  });

  it('asks at a terminal', async () => {
    const espctl = newEspctl();
    const terminal = espctl.atTerminal('adopt');
    await terminal.answer('How do you want to add devices?', KEYS.down + KEYS.down + KEYS.enter);
    await terminal.answer('Its address:', `${(await startOxrs()).address}\r`);
    await terminal.answer('Your MQTT broker', KEYS.enter);
    await terminal.answer('A name for it', 'Küche\r');
    expect((await terminal.finished()).code).toBe(0);
    expect(espctl.devices()).toMatchObject([{ name: 'Küche' }]);
  });
});

describe.runIf(hasPeers('mosquitto'))('with mosquitto', () => {
  const LOGIN = { username: 'house', password: 'planted-secret' };
  let open;
  let locked;
  let lockedUrl;
  const on = ({ port }, more = {}) => ({ broker: '127.0.0.1', port: `${port}`, ...more });

  beforeAll(async () => {
    open = await startMosquitto();
    locked = await startMosquitto({ users: { house: LOGIN.password } });
    lockedUrl = `mqtt://house:${LOGIN.password}@127.0.0.1:${locked.port}`;
  });

  it('gives a fresh device our broker and login, and waits until it is connected', async () => {
    const espctl = newEspctl();
    const device = await startOxrs();
    expect((await espctl('mqtt', 'use', lockedUrl)).code).toBe(0);
    const naming = ['--client-id', 'hall', '--topic-prefix', 'a/b', '--topic-suffix', 'c'];
    const dryRun = await espctl('adopt', device.address, ...naming, '--dry-run');
    expect({ posts: posts(device), devices: espctl.devices() }).toEqual({ posts: [], devices: [] });

    const adoption = await espctl.json('adopt', device.address, ...naming, '--debug');
    expect(adoption.result).toMatchObject({ device: 'hall', outcome: 'confirmed' });
    expect(device.mqtt).toEqual({
      broker: '127.0.0.1',
      port: locked.port,
      ...LOGIN,
      clientId: 'hall',
      topicPrefix: 'a/b',
      topicSuffix: 'c',
    });
    expect(await (await locked.spy('#', LOGIN)).heard('a/b/stat/hall/c/lwt')).toBe('{"online":true}');
    const shown = [
      dryRun.stdout,
      adoption.stdout,
      adoption.stderr,
      espctl.stored('registry.json'),
      espctl.stored('history.jsonl'),
    ];
    expect(shown.join()).not.toContain(LOGIN.password);

    expect((await espctl.json('adopt', device.address, ...naming)).result.outcome).toBe('unchanged');
    expect(posts(device)).toHaveLength(1);
  });

  it('remembers the login of a broker that was given only to adopt', async () => {
    const espctl = newEspctl();
    const device = await startOxrs({ apiPrefix: '' });
    expect((await espctl('adopt', device.address, '--broker', lockedUrl)).code).toBe(0);
    expect((await espctl.json('light', 'on')).result.outcome).toBe('sent');
    await until(() => device.commands.length > 0);
  });

  it('leaves a device on its own broker, unless --move', async () => {
    const espctl = newEspctl({ ESPCTL_BROKER: open.url });
    const device = await startOxrs({ mqtt: on(locked, { ...LOGIN, topicPrefix: 'kept', note: 'kept' }) });
    const kept = await espctl.json('adopt', device.address);
    expect(kept).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('--move'),
      result: { data: { broker: locked.url } },
    });
    expect(posts(device)).toEqual([]);
    expect((await espctl.json('adopt', device.address, '--move')).result.data.broker).toBe(open.url);
    expect(device.mqtt).toMatchObject({ port: open.port, topicPrefix: 'kept', note: 'kept' });
  });

  it('never erases a stored password, and clears the topics that a device leaves', async () => {
    const espctl = newEspctl();
    const device = await startOxrs({ mqtt: on(locked, { ...LOGIN, clientId: 'before' }) });
    const rename = (broker) => espctl.json('adopt', device.address, '--client-id', 'after', '--broker', broker);
    expect(await rename(locked.url)).toMatchObject({ code: 4, stdout: expect.stringContaining('erase') });
    expect(posts(device)).toEqual([]);
    expect((await rename(lockedUrl)).code).toBe(0);
    expect(device.mqtt).toMatchObject({ ...LOGIN, clientId: 'after' });
    const spy = await locked.spy('stat/before/#', LOGIN);
    await spy.publish('stat/before/end', 'end');
    await spy.heard('stat/before/end');
    expect(spy.messages).toHaveLength(1);
  });

  it('warns of a client id that another adopted device has', async () => {
    const espctl = newEspctl({ ESPCTL_BROKER: open.url });
    const [first, second] = [await startOxrs(), await startOxrs()];
    expect((await espctl('adopt', first.address, '--client-id', 'twin')).stderr).toBe('');
    await first.stop();
    const { stderr } = await espctl('adopt', second.address, '--client-id', 'twin');
    expect(stderr.match(/twin also uses the name "twin" on the broker/g)).toHaveLength(1);
  });

  it.each([
    [['--client-id', 'é'.repeat(16)], '31 bytes'],
    [['--topic-prefix', 'p'.repeat(31), '--topic-suffix', 's'.repeat(20)], '63 bytes'],
    [['--topic-prefix', 'a/#'], 'part of a topic'],
    [['--broker', `mqtt://me:${'x'.repeat(32)}@127.0.0.1:1`], 'password is longer'],
    [['--broker', 'mqtts://127.0.0.1:1'], 'plain MQTT'],
  ])('refuses %j before it sends anything', async (flags, cause) => {
    const device = await startOxrs();
    const adoption = await newEspctl({ ESPCTL_BROKER: open.url })('adopt', device.address, ...flags);
    expect(adoption).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
    expect(posts(device)).toEqual([]);
  });

  it('does not hand out a broker that is down or refuses the login', async () => {
    const device = await startOxrs();
    const adoptWith = (broker) => newEspctl().json('adopt', device.address, '--broker', broker);
    expect(await adoptWith(`127.0.0.1:${await freePort()}`)).toMatchObject({
      code: 3,
      result: { error: { code: 'BROKER_UNREACHABLE' } },
    });
    expect((await adoptWith(locked.url)).code).toBe(4);
    expect(posts(device)).toEqual([]);
  });

  it('blames the broker when the device stalls on it', async () => {
    const device = await startOxrs();
    device.routes.set('POST /mqtt', () => {
      device.routes.set('GET /mqtt', () => new Promise(() => {}));
      return { status: 204 };
    });
    const { code, result } = await newEspctl().json('adopt', device.address, '--broker', open.url, '--timeout', '3s');
    expect(code).toBe(3);
    expect(result.error).toMatchObject({
      code: 'BROKER_UNREACHABLE',
      maybeApplied: true,
      message: expect.stringContaining('stalled'),
    });
  });

  it('blames the broker for a later stall too', async () => {
    const espctl = newEspctl();
    const device = await startOxrs();
    const silent = await tcpServer(() => {});
    device.mqtt = on(silent);
    await espctl('adopt', device.address);
    device.routes.set('GET /config', () => new Promise(() => {}));
    expect((await espctl.json('light', 'on', '--timeout', '3s')).result.error.code).toBe('BROKER_UNREACHABLE');
  });

  it('adopts from the broker alone, and then needs the device to be online', async () => {
    const espctl = newEspctl({ ESPCTL_BROKER: open.url });
    const device = await startOxrs({ mqtt: on(open, { clientId: 'loft', topicPrefix: 'x/y', topicSuffix: 'z' }) });
    const { code, result } = await espctl.json('adopt', 'loft', '--kind', 'oxrs');
    expect(code).toBe(0);
    expect(result).toMatchObject({
      outcome: 'sent',
      data: { name: 'loft', address: null, mac: device.payload.network.mac },
    });
    expect((await espctl('light', 'off')).code).toBe(0);
    await until(() => device.commands.length > 0);
    expect(device.requests).toEqual([]);

    const spy = await open.spy();
    await device.stop();
    await until(() => spy.payloads('x/y/stat/loft/z/lwt').includes('{"online":false}'));
    expect((await espctl('light', 'off')).code).toBe(3);
    expect((await espctl('adopt', 'loft', '--kind', 'oxrs')).code).toBe(3);
    expect((await espctl('adopt', 'nobody', '--kind', 'oxrs')).code).toBe(3);
  });

  it('`mqtt use` stores no login that the broker refuses', async () => {
    const espctl = newEspctl();
    expect((await espctl('mqtt', 'use', lockedUrl.replace('planted', 'wrong'))).code).toBe(4);
    expect((await espctl.json('mqtt', 'use')).json.data.broker).toBeNull();
  });
});

describe.runIf(hasPeers('mosquitto', 'ip') && hasNamespace())('a device on another host', () => {
  it('is given a broker on localhost under the address by which it reaches us', async () => {
    // Both ends are addresses of this namespace's own loopback interface.
    const [us, them] = ['198.51.100.1', '198.51.100.2'];
    await run('ip', ['address', 'add', `${us}/32`, 'dev', 'lo']);
    await run('ip', ['route', 'add', 'local', `${them}/32`, 'dev', 'lo', 'src', us]);
    const port = await freePort();
    await startMosquitto({ config: [`listener ${port} 0.0.0.0`] });
    const device = await startOxrs({ host: them });
    const espctl = newEspctl({ ESPCTL_BROKER: `mqtt://localhost:${port}` });
    expect((await espctl.json('adopt', device.address)).result).toMatchObject({
      outcome: 'confirmed',
      data: { broker: `mqtt://localhost:${port}` },
    });
    expect(device.mqtt.broker).toBe(us);
    expect((await espctl.json('adopt', device.address)).result.outcome).toBe('unchanged');
  });
});
