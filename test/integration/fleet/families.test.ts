import { beforeAll, describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { buildHostProgram, hasEsphome, startFirmware } from '../../support/firmware.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { scratchFolder } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { adoptedAs, changedKeys, exported, outcomes } from './support.js';

describe.runIf(hasEsphome() && hasPeers('mosquitto') && hasNamespace())('the bundled firmware', () => {
  beforeAll(() => buildHostProgram('smoke-detector').then(() => {}));

  test('export, wipe, apply on a new machine: its settings, broker and password are back', async () => {
    const mosquitto = await startMosquitto({ users: { home: 'planted-broker' } });
    const { address, get, request } = await startFirmware('smoke-detector');
    const broker = `mqtt://home:planted-broker@127.0.0.1:${mosquitto.port}`;
    const espctl = await adoptedAs(
      'alarms',
      address,
      '--broker',
      broker,
      '--client-id',
      '001e10',
      '--password',
      'planted-device',
    );
    const set = await espctl.json('config', 'set', 'inputs[index=3].type=contact', 'outputs[index=1].type=timer');
    expect(outcomes(set)).toEqual(['confirmed']);
    const settings = { inputs: [{ index: 3, type: 'contact' }], outputs: [{ index: 1, type: 'timer' }] };
    const { text, file } = await exported(espctl);
    expect(text).not.toContain('planted');
    expect(outcomes(await espctl.json('fleet', 'plan', file))).toEqual(['unchanged']);

    await espctl('device', 'reset', 'alarms', '--factory', '--yes');
    await expect.poll(() => get('/api/mqtt').catch(() => {}), { timeout: 20_000 }).toMatchObject({ connected: false });
    expect(changedKeys((await espctl.json('fleet', 'plan', file)).result)).toEqual(
      expect.arrayContaining(['settings.inputs[index=3].type', 'password', 'broker', 'clientId']),
    );

    expect(outcomes(await newEspctl().json('fleet', 'apply', file))).toEqual(['AUTH_REQUIRED']);
    const elsewhere = newEspctl({
      ESPCTL_SECRET_ALARMS_PASSWORD: 'planted-device',
      [`ESPCTL_SECRET_HOME_AT_127_0_0_1_${mosquitto.port}`]: 'planted-broker',
    });
    expect(outcomes(await elsewhere.json('fleet', 'apply', file))).toEqual(['confirmed']);
    expect((await request('/api/config')).status).toBe(401);
    expect((await elsewhere.json('config', 'get')).result.data).toEqual(settings);
    const spy = await mosquitto.spy('#', { username: 'home', password: 'planted-broker' });
    await until(() => spy.payloads('stat/001e10/lwt').at(-1)?.includes('true'), 'its last will');
    expect(outcomes(await elsewhere.json('fleet', 'apply', file))).toEqual(['unchanged']);
    expect((await exported(elsewhere)).text).toBe(text);
  });
});

test('an export of every family is enough for a new machine, and so is a backup', async () => {
  const demo = newEspctl().start('demo');
  await demo.shows(/Ctrl-C here ends the demo/);
  const espctl = newEspctl({ ESPCTL_HOME: /ESPCTL_HOME=(\S+)/.exec(demo.stdout)[1] });
  const listed = async (cli) => (await cli.json('device', 'list')).json.data;
  const [{ text, file }, devices] = await Promise.all([exported(espctl), listed(espctl)]);
  expect(new Set(devices.map(({ kind }) => kind)).size).toBeGreaterThanOrEqual(6);
  expect((await espctl.json('fleet', 'plan', file)).json).toMatchObject({ ok: true });

  const [applying, restoring, folder] = [newEspctl(), newEspctl(), scratchFolder()];
  await Promise.all([applying('fleet', 'apply', file), espctl('fleet', 'backup', folder)]);
  const [again] = await Promise.all([applying.json('fleet', 'apply', file), restoring('fleet', 'restore', folder)]);
  expect(new Set(outcomes(again))).toEqual(new Set(['unchanged']));
  expect(await Promise.all([listed(applying), listed(restoring)])).toEqual([devices, devices]);
  expect((await exported(applying)).text).toBe(text);
  await demo.stop('SIGINT');
});
