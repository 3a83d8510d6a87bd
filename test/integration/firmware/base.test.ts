import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { dirname, join } from 'node:path';
import Ajv from 'ajv';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { buildHostProgram, FIRMWARE_ENV, type Firmware, hasEsphome, startFirmware } from '../../support/firmware.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { isListening, tcpServer } from '../../support/servers.js';
import { until } from '../../support/wait.js';

// Any profile would do; this one is built for other tests anyway.
const PROFILE = 'smoke-detector';
const CONFIG = { inputs: [{ index: 3, type: 'switch' }] };
const PASSWORD = 'correct horse';
const LOGIN = { headers: { authorization: `Basic ${btoa(`anyone:${PASSWORD}`)}` } };

async function rebootedBy(firmware: Firmware, cause: () => Promise<unknown>) {
  const bootId = async () => (await firmware.get('/api/adopt').catch(() => undefined))?.espctl.bootId;
  const before = await bootId();
  expect(await cause()).toEqual({ status: 204 });
  await until(async () => ((await bootId()) ?? before) !== before);
}

async function rawClient(port: number, bytes: string) {
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  socket.write(bytes);
  return socket;
}

/** Uploads with ESPHome's own OTA client. */
function nativeUpload(firmware: Firmware, program: string, password: string) {
  const code = `import sys, pathlib; from esphome import espota2
sys.exit(espota2.run_ota("127.0.0.1", ${firmware.otaPort}, sys.argv[1], pathlib.Path(sys.argv[2]))[0])`;
  return run(join(dirname(FIRMWARE_ENV.ESPCTL_ESPHOME), 'python'), ['-c', code, password, program]);
}

describe.runIf(hasEsphome() && hasPeers('mosquitto'))('the base of the firmware, on the host', () => {
  let program: string;
  beforeAll(async () => {
    program = await buildHostProgram(PROFILE);
  });

  test('has the adopt payload of an OXRS device, with schemas that Ajv takes', async () => {
    const firmware = await startFirmware(PROFILE);
    const adopt = await firmware.get('/api/adopt');
    expect(adopt).toMatchObject({
      firmware: { name: 'espctl.smoke-detector', maker: 'espctl', hardware: 'HOST' },
      network: { mac: firmware.mac },
      espctl: { api: 1, locked: false, apiPort: firmware.apiPort },
    });
    expect(readFileSync(program).includes(adopt.firmware.build)).toBe(true);
    const ajv = new Ajv({ strict: false });
    expect(ajv.validate(adopt.configSchema, CONFIG)).toBe(true);
    expect(ajv.validate(adopt.commandSchema, { restart: 'now' })).toBe(false);
  });

  test('listens on loopback alone', async () => {
    const { port, apiPort, otaPort } = await startFirmware(PROFILE);
    await until(() => isListening(otaPort));
    const { stdout } = await run('ss', ['-Hltn']);
    for (const open of [port, apiPort, otaPort]) expect(stdout).toContain(` 127.0.0.1:${open} `);
  });

  test('keeps its settings through a restart and a power cut, until they are reset', async () => {
    const [firmware, broker] = await Promise.all([startFirmware(PROFILE), startMosquitto()]);
    await firmware.useBroker(broker.port, { clientId: 'hall' });
    await firmware.post('/api/config', CONFIG);
    await firmware.powerCut();
    await rebootedBy(firmware, () => firmware.post('/api/restart'));
    expect(await firmware.get('/api/config')).toEqual(CONFIG);
    await until(async () => (await firmware.get('/api/mqtt')).topics?.status === 'stat/hall');

    await rebootedBy(firmware, () => firmware.post('/api/factoryReset'));
    expect(await firmware.request('/api/config')).toEqual({ status: 204 });
    expect(await firmware.get('/api/mqtt')).toEqual({ clientId: firmware.clientId, connected: false });
  });

  test('logs in to a broker, answers on its topics, outlives its restart, and leaves a will', async () => {
    const login = { username: 'device', password: 'a password that is longer than 32 bytes' };
    const broker = await startMosquitto({ users: { device: login.password } });
    const firmware = await startFirmware(PROFILE);
    await firmware.post('/api/mqtt', { broker: '127.0.0.1', port: broker.port, ...login, password: 'wrong' });
    await until(async () => (await firmware.get('/api/mqtt')).error === 'the broker refused the login');
    await firmware.useBroker(broker.port, { ...login, clientId: 'id', topicPrefix: 'a/b', topicSuffix: 'c' });

    await broker.restart();
    const spy = await broker.spy('#', login);
    expect(JSON.parse(await spy.heard('a/b/stat/id/c/adopt')).network.mac).toBe(firmware.mac);
    await spy.publish('a/b/cmnd/id/c', 'x'.repeat(1_000_000));
    await spy.publish('a/b/cmnd/id/c', '{"requestId":"1","restrat":true}');
    expect(JSON.parse(await spy.heard('a/b/stat/id/c/result'))).toMatchObject({ requestId: '1', ok: false });
    expect(await spy.heard('a/b/stat/id/c/log')).toMatch(/^\[W\].*restrat is not a known key$/);

    await firmware.stop('SIGKILL');
    await until(() => spy.payloads('a/b/stat/id/c/lwt').length === 2);
    expect(spy.payloads('a/b/stat/id/c/lwt')).toEqual(['{"online":true}', '{"online":false}']);
  });

  test('marks its old name offline when it takes a new one', async () => {
    const [firmware, broker] = await Promise.all([startFirmware(PROFILE), startMosquitto()]);
    const spy = await broker.spy('stat/+/lwt');
    await firmware.useBroker(broker.port, { clientId: 'old' });
    await firmware.useBroker(broker.port, { clientId: 'new' });
    await until(() => spy.payloads('stat/old/lwt').at(-1) === '{"online":false}');
  });

  test('goes on serving beside a mute broker and more stuck clients than it has sockets', async () => {
    const firmware = await startFirmware(PROFILE);
    let isDialled = false;
    const mute = await tcpServer(() => (isDialled = true));
    await firmware.post('/api/mqtt', { broker: '127.0.0.1', port: mute.port });
    await until(() => isDialled);
    const stuck = ['', 'GET /api/ad', 'POST /api/config HTTP/1.1\r\nContent-Length: 99\r\n\r\n{', '\0'.repeat(99), 'G'];
    for (const bytes of stuck) await rawClient(firmware.port, bytes);

    expect(await firmware.post('/api/config', CONFIG)).toEqual({ status: 204 });
    // It has not given the broker up, so the answer did not wait for that.
    expect(await firmware.get('/api/mqtt')).not.toHaveProperty('error');
  });

  test.for([
    ['an oversized body', 'x'.repeat(2_000_000), 413],
    ['deep nesting', '['.repeat(16_000), 400],
    ['a null where a string belongs, which crashes stock firmware', '{"inputs":[{"index":3,"type":null}]}', 400],
  ])('refuses %s with a reason', async ([, body, status]) => {
    const firmware = await startFirmware(PROFILE);
    const reply = await firmware.request('/api/config', { method: 'POST', body });
    expect(reply).toEqual({ status, body: { error: expect.any(String) } });
    expect(await firmware.request('/api/config')).toEqual({ status: 204 });
  });

  test('installs an image, but not a broken one, nor one from a web page that is not allowed', async () => {
    const firmware = await startFirmware(PROFILE);
    const upload = (body: Buffer | string, headers = {}) =>
      firmware.request('/api/ota', { method: 'POST', body, headers });
    const image = Buffer.from(readFileSync(program, 'latin1').replaceAll('0.1.0\0', '9.9.9\0'), 'latin1');
    expect((await upload('not a program')).status).toBe(400);
    expect((await upload(image, { origin: 'https://example.com' })).status).toBe(403);
    await firmware.post('/api/config', { allowedOrigins: ['http://localhost:8000'] });
    await rebootedBy(firmware, () => upload(image, { origin: 'http://localhost:8000' }));
    expect((await firmware.get('/api/adopt')).firmware.version).toBe('9.9.9');
  });

  test('guards or shuts every door once it has a password, and after a power cut too', async () => {
    const firmware = await startFirmware(PROFILE);
    const apiClient = await rawClient(firmware.apiPort, '');
    const thrownOut = new Promise((resolve) => apiClient.resume().once('close', resolve));
    await firmware.post('/api/password', { password: PASSWORD });
    await thrownOut;
    expect(await isListening(firmware.apiPort)).toBe(false);

    await firmware.powerCut();
    expect((await firmware.request('/api/adopt')).status).toBe(401);
    expect((await firmware.request('/api/adopt', LOGIN)).body.espctl.locked).toBe(true);
    expect(await isListening(firmware.apiPort)).toBe(false);
    expect((await nativeUpload(firmware, program, 'wrong')).stderr).toContain('Authentication invalid');
    expect((await nativeUpload(firmware, program, PASSWORD)).code).toBe(0);
  });

  test("refuses ESPHome's own OTA during an alarm, and accepts it afterwards", async () => {
    const firmware = await startFirmware(PROFILE);
    const veto = async () => (await firmware.get('/api/adopt')).espctl.restartVeto;
    await firmware.drive({ in3: 0 });
    await until(veto);
    expect((await nativeUpload(firmware, program, 'any')).stderr).toContain('Authentication invalid');
    await firmware.drive({ in3: 1 });
    await until(async () => !(await veto()));
    expect((await nativeUpload(firmware, program, '')).code).toBe(0);
  });

  test('drops the oldest idle client for a new one', async () => {
    const firmware = await startFirmware(PROFILE);
    const closed: number[] = [];
    for (const index of [0, 1, 2, 3]) {
      (await rawClient(firmware.port, '')).resume().once('close', () => closed.push(index));
    }
    expect((await firmware.request('/api/adopt')).status).toBe(200);
    await until(() => closed.length > 0);
    expect(closed).toEqual([0]);
  });

  test('is still locked, and can be reset, in safe mode', async () => {
    const firmware = await startFirmware(PROFILE);
    await firmware.post('/api/password', { password: PASSWORD });
    await until(async () => {
      await firmware.powerCut();
      return (await firmware.request('/api/adopt', LOGIN)).body.espctl.safeMode;
    });
    expect((await firmware.post('/api/restart')).status).toBe(401);
    expect((await firmware.request('/api/resetConfig', { ...LOGIN, method: 'POST' })).status).toBe(204);
  });
});
