import { beforeAll, describe, expect, test } from 'vitest';
import { statusCsv, statusTable } from '../../../src/cli/views/status.js';
import { exitCodeOf } from '../../../src/core/outcome.js';
import { adopt } from '../../../src/services/adopt/adopt.js';
import { fleetStatus } from '../../../src/services/status/status.js';
import { BUILD_TIMEOUT_MS, buildHostProgram, hasEsphome, startFirmware } from '../../support/firmware.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { freePort } from '../../support/servers.js';
import { newSession } from '../../support/session.js';
import { startMuwerk, startOxrs } from '../../support/virtual.js';
import { until } from '../../support/wait.js';
import { startWebNode } from '../monitoring/support.js';
import { CanUnit } from '../ventilation/can-unit.js';
import { newPatient } from './support.js';

async function adopted(target: string, { kind, broker }: { kind?: string; broker?: string } = {}) {
  const session = newSession({ timeoutMs: 30_000, broker });
  expect(await adopt(session, [{ target, kind, name: 'it' }])).toMatchObject([{ ok: true }]);
  const status = async () => (await fleetStatus(session))[0].data;
  const faults = () => expect.poll(async () => (await status()).faults, { timeout: 20_000 });
  return { session, status, faults, espctl: newPatient({ ESPCTL_HOME: session.store.home }) };
}

describe.runIf(hasEsphome() && hasNamespace())('the bundled firmware', () => {
  beforeAll(async () => {
    for (const profile of ['smoke-detector', 'ventilation', 'proximity', 'node-link']) await buildHostProgram(profile);
  }, BUILD_TIMEOUT_MS);

  test('a missing chip shows in status, which still exits 0, and fails doctor', async () => {
    const firmware = await startFirmware('smoke-detector');
    const { session, faults, espctl } = await adopted(firmware.address);
    await faults().toEqual([]);

    await firmware.drive({ chip20: 0, chip22: 0 });
    const expected = [
      'The smoke input chip does not answer, so no alarm can be detected.',
      'The output chip for ports 9-16 does not answer.',
    ];
    await faults().toEqual(expected);
    const results = await fleetStatus(session);
    expect(exitCodeOf(results)).toBe(0);
    expect(statusTable(results)).toMatch(/\nit +online, 2 faults .*\n! it: The smoke input chip .*\n! it: The output /);
    expect(statusCsv(results)).toContain(`,"${expected.join(' ')}",`);
    for (const selection of [[], ['it']]) {
      const { code, of } = await espctl.doctor(...selection);
      expect(code).toBe(6);
      expect(of('faults')).toMatchObject(expected.map((message) => ({ device: 'it', status: 'failed', message })));
    }

    await firmware.drive({ chip20: 1, chip22: 1 });
    await faults().toEqual([]);
    await until(async () => {
      await firmware.powerCut();
      return (await firmware.get('/api/adopt')).espctl.safeMode;
    });
    await faults().toEqual([expect.stringContaining('safe mode')]);
  });

  test.runIf(hasPeers('mosquitto'))(
    "a dead CAN bus and the unit's errors are faults, through a broker too",
    async () => {
      const [firmware, mosquitto] = [await startFirmware('ventilation'), await startMosquitto()];
      await firmware.useBroker(mosquitto.port);
      const { faults, espctl } = await adopted(firmware.clientId, { kind: 'espctl', broker: mosquitto.url });
      await faults().toEqual([expect.stringContaining('no ventilation unit on the CAN bus')]);
      expect((await espctl.doctor('it')).code).toBe(6);
      // The second is only a notice.
      new CanUnit(firmware).unit.errors = [34, 89];
      await faults().toEqual(['The ventilation unit reports error 34: Front panel open.']);
    },
  );

  test('a proximity sensor that listens to no network has a fault', async () => {
    const { faults } = await adopted((await startFirmware('proximity')).address);
    await faults().toEqual([expect.stringContaining('no WiFi network')]);
  });

  test('a link to a dead node is a fault', async () => {
    const firmware = await startFirmware('node-link');
    const { faults } = await adopted(firmware.address);
    await faults().toEqual([]);
    await firmware.post('/api/config', { links: [{ index: 2, url: `http://127.0.0.1:${await freePort()}/sensor/x` }] });
    await faults().toEqual(['Link 2 cannot read its source.']);
  });
});

test("ESPHome's problem sensors are faults, and its debug sensor gives the reset reason", async () => {
  const node = await startWebNode();
  const sensor = (name: string, deviceClass: string, value: boolean) => ({
    domain: 'binary_sensor',
    name,
    state: { value, state: value ? 'ON' : 'OFF' },
    detail: { device_class: deviceClass },
  });
  const reason = { domain: 'text_sensor', name: 'Reset Reason', state: { value: 'brownout', state: 'brownout' } };
  node.entities.push(sensor('Pump', 'problem', true), sensor('Fan', 'problem', false), sensor('Hatch', 'door', true));
  node.entities.push(reason);
  const { session } = await adopted(`http://${node.address}`);
  const online = await fleetStatus(session);
  expect(online[0].data).toMatchObject({ faults: ['The problem sensor "Pump" is on.'], resetReason: 'brownout' });
  expect(statusTable(online)).toMatch(/UPDATE +LAST RESET\n.* brownout\n/);

  node.stop();
  expect(statusTable(await fleetStatus(session))).toMatch(/UPDATE +LAST SEEN\nit +offline .* [\d.]+m?s? ago\n/);
});

test('the bundled firmware gives its reset reason with no further request', async () => {
  const device = await startOxrs();
  Object.assign(device.payload, {
    espctl: { api: 1, profile: 'minimal', features: {} },
    system: { resetReason: 'panic' },
  });
  const { status } = await adopted(device.address);
  device.requests.length = 0;
  expect(await status()).toMatchObject({ kind: 'espctl', resetReason: 'panic', faults: [] });
  expect(device.requests).toEqual(['GET /api/adopt', 'GET /api/mqtt']);
});

test('a stock OXRS board that found no chip has a fault, and a silent one does not fail doctor', async () => {
  const device = await startOxrs();
  const { status, espctl } = await adopted(device.address);
  const withInputs = (maximum: number) => {
    const index = { type: 'integer', minimum: 1, maximum };
    device.payload.configSchema.properties.inputs = { type: 'array', items: { properties: { index } } };
    return status();
  };
  expect((await status()).faults).toEqual([]);
  expect((await withInputs(16)).faults).toEqual([]);
  expect((await withInputs(0)).faults).toEqual([expect.stringContaining('no I/O chip')]);

  await device.stop();
  const { code, of } = await espctl.doctor();
  expect([code, of('faults')]).toMatchObject([0, [{ status: 'skipped', message: 'No answer from it.' }]]);
});

test.runIf(hasPeers('mosquitto'))(
  "muwerk's Doctor mupplet gives the reset reason, and its silence is no failure",
  async () => {
    const { url } = await startMosquitto();
    const device = await startMuwerk({ broker: url, client: 'porch' });
    const report = JSON.stringify({ hardware: 'ESP8266', last_reset_reason: 'Software Watchdog' });
    const receive = (topic: string) =>
      topic === 'doctor/diagnostics/get' && device.publish('doctor/diagnostics', report);
    device.mupplets.push({ name: 'doctor', periodMicros: 100_000, receive });
    const { status } = await adopted('porch', { kind: 'muwerk', broker: url });
    await expect.poll(status, { timeout: 20_000 }).toMatchObject({ resetReason: 'Software Watchdog' });
    device.mupplets.pop();
    expect(await status()).toMatchObject({ online: true, resetReason: null });
  },
);
