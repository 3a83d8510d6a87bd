import { readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { adopt, adopted, adoptedByBroker, joining, startTasmota } from './support.js';

async function backUp(espctl) {
  const folder = scratchFolder();
  const run = await espctl('fleet', 'backup', folder);
  expect(run.code, run.printed).toBe(0);
  return { ...run, folder, dump: run.data.files?.[0] };
}

test('a backup keeps the dump private, and does not count a switched relay as a change', async () => {
  const { device, espctl } = await adopted({ channels: 3 });
  const { folder, dump, stderr } = await backUp(espctl);
  expect([statSync(dump).mode & 0o777, stderr]).toEqual([0o600, expect.stringContaining('may hold passwords')]);
  for (const line of ['Power1 1', 'HSBColor 10,20,30']) device.execute(line);
  expect((await espctl('fleet', 'backup', folder)).outcome).toBe('unchanged');
  expect([(await espctl('fleet', 'restore', folder)).outcome, device.boots]).toEqual(['unchanged', 1]);
});

test('the password in a rule is only in the dump, which brings it back', async () => {
  const rule = 'on Power1#State do WebSend [desk,admin:Zq7Zq7] Power %value% endon';
  const { device, espctl } = await adopted({ setUp: [`Rule1 ${rule}`] });
  expect((await espctl('config', 'get')).data.Rule1).toBe(rule.replace('Zq7Zq7', '****'));
  const { folder } = await backUp(espctl);
  expect(readFileSync(join(folder, 'it.backup.yaml'), 'utf8')).not.toContain('Zq7');
  device.execute('Rule1 "');
  const { outcome, printed } = await espctl('fleet', 'restore', folder);
  expect([outcome, device.settings.rule(1)], printed).toEqual(['confirmed', rule]);
});

test('a restore brings back what only the dump holds, and keeps a newer WiFi login', async () => {
  const { device, espctl } = await adopted({ setUp: ['DeviceName Desk', 'TelePeriod 60'] });
  device.settings.setNumber('Timer', 77);
  const { folder } = await backUp(espctl);
  await espctl('device', 'reset', '--config', '--yes');
  device.settings.setText('Password', 'a newer one');
  expect((await espctl('fleet', 'backup', folder)).error.code).toBe('UNSAFE');

  expect((await espctl('fleet', 'restore', folder)).outcome).toBe('confirmed');
  const { settings } = device;
  expect([settings.number('Timer'), settings.text('DeviceName'), settings.text('Password')]).toEqual([
    77,
    'Desk',
    'a newer one',
  ]);
});

test("another board's dump and a damaged one are refused", async () => {
  const { device, espctl } = await adopted();
  const { folder, dump } = await backUp(espctl);
  const restore = async () => (await espctl('fleet', 'restore', folder)).error.message;
  const bytes = readFileSync(dump);
  writeFileSync(dump, bytes.with(100, bytes[100] ^ 1));
  expect(await restore()).toContain('damaged');
  writeFileSync(dump, bytes);
  renameSync(dump, dump.replace(/\w+\.dmp$/, '123456.dmp'));
  expect([await restore(), device.boots]).toEqual([expect.stringContaining('another board'), 1]);
});

test('after an update, the named settings are restored without the dump, with a warning', async () => {
  const { device, espctl } = await adopted({ setUp: ['TelePeriod 60'] });
  const { folder } = await backUp(espctl);
  device.firmware.version = '16.1.0';
  await espctl('device', 'reset', '--config', '--yes');
  const { outcome, stderr } = await espctl('fleet', 'restore', folder);
  expect([outcome, device.settings.number('TelePeriod')]).toEqual(['confirmed', 60]);
  expect(stderr).toContain('is from Tasmota 16.0.0, and the device runs 16.1.0');
});

describe.runIf(hasPeers('mosquitto'))('with a broker', () => {
  test('a replacement takes the place of a dead board, and keeps its own address, WiFi and client id', async () => {
    const broker = await startMosquitto();
    const own = ['Topic desk', 'MqttClient old-board', 'IPAddress1 192.0.2.7', 'Hostname old', 'Rule1 on a do b endon'];
    const old = await startTasmota({ setUp: [...joining(broker), ...own] });
    old.settings.setNumber('Timer', 77);
    const espctl = await adopt(old.address, '--broker', broker.url);
    const { folder } = await backUp(espctl);
    const spare = await startTasmota({ setUp: ['SSId1 Guests'] });
    const replace = () => espctl('fleet', 'restore', folder, '--replace', 'it', '-d', spare.address);
    expect((await replace()).error.code).toBe('UNSAFE');

    await old.stop();
    const run = await replace();
    expect(run.outcome, run.printed).toBe('confirmed');
    const { settings } = spare;
    expect([spare.topic, settings.number('Timer'), settings.rule(1)]).toEqual(['desk', 77, 'on a do b endon']);
    expect(['SSId', 'MqttClient', 'Hostname'].map((name) => settings.text(name))).toEqual([
      'Guests',
      'DVES_%06X',
      '%s-%04d',
    ]);
    expect([settings.number('IPAddress'), espctl.record().mac]).toEqual([0, spare.mac]);
  });

  test('with no dump, a lost rule that held a password is asked for, and not called unchanged', async () => {
    const setUp = ['Rule1 on a#b do WebSend [desk,admin:Zq7Zq7] Power 1 endon'];
    const { device, espctl } = await adoptedByBroker(await startMosquitto(), { setUp });
    const { folder } = await backUp(espctl);
    expect((await espctl('fleet', 'restore', folder)).outcome).toBe('unchanged');
    device.execute('Rule1 "');
    expect((await espctl('fleet', 'restore', folder)).error.message).toContain(
      'ESPCTL_SECRET_IT_SETTING_RULE1 is not set',
    );
  });

  test('a device that is known only through its broker moves once the file gives its address', async () => {
    const [from, to] = await Promise.all([startMosquitto(), startMosquitto()]);
    const { device, espctl } = await adoptedByBroker(from);
    const apply = (entry: object) => {
      const fleet = { version: 1, devices: { it: { kind: 'tasmota', ...entry } } };
      return espctl(
        'fleet',
        'apply',
        scratchFile('fleet.json', JSON.stringify(fleet)),
        ...('address' in entry ? [] : ['--timeout', '1s']),
      );
    };
    for (const entry of [{ broker: to.url }, { broker: from.url, clientId: 'new' }]) {
      const { error } = await apply(entry);
      expect([error.code, error.hint, device.writes]).toEqual([
        'UNSUPPORTED',
        expect.stringContaining('"address"'),
        [],
      ]);
    }
    const { outcome, printed } = await apply({ broker: to.url, address: device.address });
    expect([outcome, device.settings.number('MqttPort'), espctl.record().routes.mqtt.broker], printed).toEqual([
      'confirmed',
      to.port,
      to.url,
    ]);
  });

  test('an export has no drift, and one changed line moves every device to a new broker', async () => {
    const [from, to] = await Promise.all([startMosquitto(), startMosquitto()]);
    const devices = await Promise.all(
      [[], ['MqttUser own']].map((more) => startTasmota({ setUp: [...joining(from), ...more] })),
    );
    const espctl = await adopt(devices[0].address, '--broker', from.url);
    await espctl('adopt', devices[1].address, '--broker', from.url);
    const file = scratchFile('fleet.yaml', '');
    expect((await espctl('fleet', 'export', '--output', file, '-d', 'all')).code).toBe(0);
    const planned = await espctl('fleet', 'plan', file);
    expect(planned.code, planned.printed).toBe(0);

    const text = readFileSync(file, 'utf8').replaceAll(from.url, to.url);
    writeFileSync(file, text.replace(/ +brokerLogin:\n( {6}.*\n)+/, ''));
    const applied = await espctl('fleet', 'apply', file);
    expect(
      applied.results.map(({ outcome }) => outcome),
      applied.printed,
    ).toEqual(['confirmed', 'confirmed']);
    await until(() => devices.every(({ link, settings }) => link?.connects && settings.number('MqttPort') === to.port));
    expect([devices[1].settings.text('MqttUser'), (await espctl('fleet', 'plan', file)).code]).toEqual(['', 0]);
  });
});
