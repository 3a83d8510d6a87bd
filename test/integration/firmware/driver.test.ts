import { beforeAll, describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { buildHostProgram, hasEsphome, startFirmware } from '../../support/firmware.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { scratchFile } from '../../support/scratch.js';
import { until } from '../../support/wait.js';

const PROFILE = 'smoke-detector';
const PASSWORD = 'correct horse';
const PATIENT = ['--timeout', '30s'];

async function adopted(...flags: string[]) {
  const [firmware, broker] = await Promise.all([startFirmware(PROFILE), startMosquitto()]);
  const espctl = newEspctl();
  const adoption = await espctl.json('adopt', firmware.address, '--broker', broker.url, ...PATIENT, ...flags);
  expect(adoption.result).toMatchObject({ outcome: 'confirmed' });
  return {
    firmware,
    broker,
    espctl,
    adoption,
    act: async (...args) => (await espctl.json(...args, ...PATIENT)).result,
  };
}

describe.runIf(hasEsphome() && hasPeers('mosquitto'))('espctl and its own firmware', () => {
  beforeAll(() => buildHostProgram(PROFILE).then(() => {}));

  test('adopts it as its own kind, with the capabilities of its profile, and twice changes nothing', async () => {
    const { firmware, adoption, act } = await adopted();
    expect(adoption.result.data).toMatchObject({
      kind: 'espctl',
      name: `espctl-smoke-detector-${firmware.clientId}`,
      mac: firmware.mac,
      capabilities: expect.arrayContaining(['config', 'entities', 'events', 'inputs', 'lifecycle']),
    });
    expect(adoption.result.data.capabilities).not.toContain('light');
    expect(await firmware.get('/api/mqtt')).toMatchObject({ connected: true });
    expect(await act('adopt', firmware.address)).toMatchObject({ outcome: 'unchanged' });
  });

  test.runIf(hasNamespace())("is not taken for stock ESPHome at its native API's port", async () => {
    const espctl = newEspctl();
    const firmware = await startFirmware(PROFILE, { port: 80, apiPort: 6053 });
    const { result } = await espctl.json('adopt', '127.0.0.1:6053', ...PATIENT);
    expect(result.data).toMatchObject({ kind: 'espctl', address: '127.0.0.1', mac: firmware.mac });
  });

  test('follows the log through the native API, or the log topic once that is shut', async () => {
    const { firmware, broker, espctl, act } = await adopted();
    const spy = await broker.spy();
    for (const flags of [[], ['--password', PASSWORD]]) {
      await act('adopt', firmware.address, ...flags);
      const logs = espctl.start('logs', '--json', ...PATIENT);
      const line = await until(async () => {
        await spy.publish(`cmnd/${firmware.clientId}`, '{"typo":1}');
        return logs.lines.find(({ tag, retained }) => tag === 'oxrs' && !retained);
      });
      expect(line).toMatchObject({ level: 'warn', message: 'Refused command: typo is not a known key' });
      await logs.stop();
    }
  });

  test('sets config, restarts it with the settings kept, and resets it', async () => {
    const { firmware, act } = await adopted();
    const config = { inputs: [{ index: 3, type: 'switch' }] };
    const file = scratchFile('config.json', JSON.stringify(config));
    expect(await act('config', 'set', '--file', file)).toMatchObject({ outcome: 'confirmed' });

    const { bootId } = (await firmware.get('/api/adopt')).espctl;
    expect(await act('device', 'restart')).toMatchObject({ outcome: 'confirmed' });
    expect((await firmware.get('/api/adopt')).espctl.bootId).not.toBe(bootId);
    expect(await firmware.get('/api/config')).toEqual(config);

    expect(await act('device', 'reset', '--config', '--yes')).toMatchObject({ outcome: 'confirmed' });
    expect(await firmware.request('/api/config')).toEqual({ status: 204 });
  });

  test("passes on the device's reason for a refusal, and says that nothing was applied", async () => {
    const { act } = await adopted();
    const file = scratchFile('config.json', '{"inputs":[{"index":4,"type":"switch"}]}');
    const { error } = await act('config', 'set', '--file', file);
    expect(error).toEqual({ code: 'REFUSED', message: expect.stringMatching(/^The device refused: .*4/) });
  });

  test('allows a web page with the command from the docs', async () => {
    const { firmware, act } = await adopted();
    const fromPage = { method: 'POST', headers: { origin: 'http://localhost:8000' }, body: '{}' };
    expect((await firmware.request('/api/ota', fromPage)).status).toBe(403);
    expect((await firmware.request('/api/command', fromPage)).status).toBe(204);
    await act('config', 'set', 'allowedOrigins=["http://localhost:8000"]');
    expect((await firmware.request('/api/ota', fromPage)).status).toBe(400);
  });

  test('restarts it during an alarm only by force', async () => {
    const { firmware, act } = await adopted();
    await firmware.drive({ in3: 0 });
    await until(async () => (await act('smoke', 'status')).finding);
    expect((await firmware.post('/api/restart')).status).toBe(409);
    expect((await act('device', 'restart')).error.code).toBe('UNSAFE');
    expect(await act('device', 'restart', '--force')).toMatchObject({ outcome: 'confirmed' });
    await until(async () => (await act('smoke', 'status')).finding);
    expect(await act('device', 'command', '{"restart":true}', '--force')).toMatchObject({ outcome: 'confirmed' });
  });

  test('confirms over the broker alone, until the device is gone', async () => {
    const { firmware, broker } = await adopted();
    const espctl = newEspctl({ ESPCTL_BROKER: broker.url });
    const act = async (...args) => (await espctl.json(...args, ...PATIENT)).result;
    expect(await act('adopt', firmware.clientId, '--kind', 'espctl')).toMatchObject({ outcome: 'confirmed' });
    expect(await act('device', 'command', '{"queryState":true}')).toMatchObject({
      outcome: 'confirmed',
      data: { state: await firmware.get('/api/state') },
    });
    expect(await act('device', 'restart')).toMatchObject({ outcome: 'confirmed' });

    await firmware.stop('SIGKILL');
    await until(async () => (await act('device', 'restart')).error.code === 'UNREACHABLE');
  });

  test('gives it a broker password that stock OXRS has no room for', async () => {
    const password = 'p'.repeat(64);
    const [firmware, broker] = await Promise.all([startFirmware(PROFILE), startMosquitto({ users: { me: password } })]);
    const url = broker.url.replace('//', `//me:${password}@`);
    expect((await newEspctl().json('adopt', firmware.address, '--broker', url, ...PATIENT)).code).toBe(0);
    expect(await firmware.get('/api/mqtt')).toMatchObject({ username: 'me', connected: true });
  });

  test('locks it with the password given at adoption, and never shows that', async () => {
    const { firmware, espctl, adoption, act } = await adopted('--password', PASSWORD, '--debug');
    expect(adoption.stdout + adoption.stderr + espctl.stored('registry.json')).not.toContain(PASSWORD);
    expect(adoption.result.data.capabilities).not.toContain('entities');
    expect((await firmware.request('/api/adopt')).status).toBe(401);
    expect(await act('device', 'restart')).toMatchObject({ outcome: 'confirmed' });
    expect(await act('adopt', firmware.address)).toMatchObject({ outcome: 'unchanged' });

    const stranger = (...flags: string[]) => newEspctl().json('adopt', firmware.address, ...PATIENT, ...flags);
    expect((await stranger()).code).toBe(4);
    expect((await stranger('--password', 'something else')).code).toBe(4);
    expect((await stranger('--password', PASSWORD)).result.data.kind).toBe('espctl');
  });

  test('leaves it open after a dry run, or a password that is too short', async () => {
    const firmware = await startFirmware(PROFILE);
    const adopt = (...flags: string[]) => newEspctl().json('adopt', firmware.address, ...PATIENT, ...flags);
    expect((await adopt('--password', 'short')).code).toBe(2);
    expect((await adopt('--password', PASSWORD, '--dry-run')).result.data.wouldSend).toEqual([
      `POST http://${firmware.address}/api/password`,
    ]);
    expect((await firmware.get('/api/adopt')).espctl.locked).toBe(false);
  });
});
