import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import * as models from '../../../src/demo/shelly/models.js';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { adopted, newHome, startShelly } from './home.js';

describe('config set', () => {
  test('Gen2: one key changes, and no other', async () => {
    const { device, on } = await adopted(models.plus2pm);
    const expected = structuredClone(device.config);
    Object.assign(expected['switch:0'], { auto_off: true, name: '1' });
    expect((await on('config set switch:0.auto_off=true switch:0.name=1')).outcome).toBe('confirmed');
    expect(device.config).toEqual(expected);
    expect((await on('config set --unset switch:0.name')).outcome).toBe('confirmed');
    expect(device.config['switch:0'].name).toBeNull();
  });

  test('Gen1: a setting goes under the name that the device writes it by', async () => {
    const { device, on } = await adopted(models.shelly25Roller);
    const expected = structuredClone(device.settings);
    expected.rollers[0].button_type = 'toggle';
    expected.coiot.enabled = false;
    expected.name = 'A&reset=1 ü';
    expect(
      (await on('config set roller:0.button_type=toggle coiot.enabled=false', `name=${expected.name}`)).outcome,
    ).toBe('confirmed');
    expect([device.settings, device.isErased]).toEqual([expected, false]);
    expect((await on('config set wifi_sta.gw=192.0.2.1')).error.code).toBe('NEEDS_CONSENT');
    expect((await on('config set wifi_sta.gw=192.0.2.1 --yes')).outcome).toBe('confirmed');
    for (const setting of ['mode=relay', 'reset=true'])
      expect((await on(`config set ${setting} --force --yes`)).code).toBe(2);
  });

  test('a fleet file needs --yes for the network settings too', async () => {
    const { device, espctl } = await adopted(models.plus2pm);
    const fleet = scratchFile('fleet.yaml', 'version: 1\ndevices: {it: {settings: {wifi: {sta: {ssid: Other}}}}}');
    expect((await espctl('fleet', 'apply', fleet)).error.code).toBe('NEEDS_CONSENT');
    expect(device.config.wifi.sta.ssid).toBe('Home');
  });

  test.for([
    [models.shelly1pm, 'mqtt.retain=true', 'relay:0.auto_of=5'],
    [models.plus2pm, 'mqtt.rpc_ntf=false', 'switch:0.auto_of=true'],
  ])('a due restart, a misspelt key and a password are reported', async ([model, needsRestart, misspelt]) => {
    const { on } = await adopted(model);
    expect(await on(`config set ${needsRestart}`)).toMatchObject({
      outcome: 'confirmed',
      data: { restartRequired: true },
    });
    expect((await on(`config set ${misspelt}`)).error.code).toBe('BAD_INPUT');
    expect((await on(`config set ${misspelt} --force`)).error.code).toBe('NOT_CONFIRMED');
    const password = await on('config set mqtt.pass=hunter22');
    expect([password.outcome, password.all.includes('hunter22')]).toEqual(['sent', false]);
  });
});

test('a trace shows no WiFi key', async () => {
  const { espctl } = await adopted(models.shelly1pm, ({ settings }) => (settings.wifi_ap.key = 'ap-secret'));
  const args = ['config', 'set', 'wifi_sta.pass=sta-secret', '--yes', '--debug', '--timeout', '30s'];
  const { stdout, stderr } = await newEspctl({ ESPCTL_HOME: espctl.home })(...args, '-d', 'it');
  expect(stderr).toContain('/settings/sta?key=****');
  expect(stdout + stderr).not.toContain('-secret');
});

describe('backups', () => {
  const CODE = `// ${'ü€😀'.repeat(700)}\nprint("token");\n`;
  const withoutIds = (items) => items.map(({ id: _, ...item }) => item);

  function automate({ automation, components, config }) {
    config['switch:1'].name = 'Pump';
    config.wifi.sta.ip = '192.0.2.50';
    automation.scripts.push({ id: 3, name: 'night', enable: true, running: true, code: CODE });
    automation.schedules.push({
      id: 1,
      enable: true,
      timespec: '0 0 22 * * *',
      calls: [{ method: 'Script.Start', params: { id: 3 } }],
    });
    automation.webhooks.push({ id: 4, cid: 0, enable: true, event: 'switch.on', urls: ['http://192.0.2.1/on'] });
    for (const key of 'abcdef') automation.values.set(key, `value ${key}`);
    components.push({ key: 'boolean:201', status: { value: false }, config: { id: 201, name: 'Away' } });
  }

  test('Gen2: scripts, schedules, webhooks and values go onto a replacement, which keeps its address', async () => {
    const { device: old, espctl } = await adopted(models.plus2pm, automate);
    const folder = scratchFolder();
    const backup = await espctl('fleet', 'backup', folder);
    const script = join(folder, 'it.files', 'script-3.js');
    expect([readFileSync(script, 'utf8'), statSync(script).mode & 0o777]).toEqual([CODE, 0o600]);
    expect(backup.all).toContain('script-3.js may hold passwords');
    expect((await espctl('fleet', 'restore', folder)).outcome).toBe('unchanged');

    old.stop();
    const spare = await startShelly(models.plus2pm);
    const { mqtt, wifi } = structuredClone(spare.config);
    const replaced = await espctl('fleet', 'restore', folder, '--replace', 'it', '-d', spare.address, '--yes');
    expect(replaced.outcome, replaced.all).toBe('confirmed');
    expect(spare.config).toMatchObject({ 'switch:1': { name: 'Pump' }, mqtt, wifi });
    expect(spare.automation.scripts).toEqual([{ ...old.automation.scripts[0], id: 1 }]);
    expect(spare.automation.schedules).toMatchObject([{ calls: [{ method: 'Script.Start', params: { id: 1 } }] }]);
    expect(withoutIds(spare.automation.webhooks)).toEqual(withoutIds(old.automation.webhooks));
    expect(spare.automation.values).toEqual(old.automation.values);
    expect(spare.components).toMatchObject([{ key: 'boolean:201', config: { name: 'Away' } }]);
  });

  test('Gen2: erasing or overwriting what was made since needs --yes', async () => {
    const { device, espctl } = await adopted(models.plus2pm, automate);
    const folder = scratchFolder();
    await espctl('fleet', 'backup', folder);
    device.automation.scripts[0].code = 'print(1);';
    device.automation.schedules.push({ id: 2, enable: true, timespec: '@sunset', calls: [] });
    device.config['switch:0'].name = 'Later';
    expect((await espctl('fleet', 'restore', folder)).error.code).toBe('NEEDS_CONSENT');
    expect((await espctl('fleet', 'restore', folder, '--yes')).outcome).toBe('confirmed');
    expect(device.automation).toMatchObject({ scripts: [{ code: CODE, running: true }], schedules: [{ id: 1 }] });
    expect(device.config['switch:0'].name).toBeNull();
    writeFileSync(join(folder, 'it.files', 'schedules.json'), '[{');
    expect((await espctl('fleet', 'restore', folder, '--yes')).error.message).toContain('schedules.json');
  });

  test('Gen2: a device that was reset does not empty its backup', async () => {
    const { device, espctl } = await adopted(models.plus2pm, automate);
    const folder = scratchFolder();
    await espctl('fleet', 'backup', folder);
    const { scripts, schedules, webhooks, values } = device.automation;
    schedules.length = 0;
    expect((await espctl('fleet', 'backup', folder)).outcome).toBe('confirmed');
    for (const list of [scripts, webhooks, device.components]) list.length = 0;
    values.clear();
    expect((await espctl('fleet', 'backup', folder)).error.code).toBe('UNSAFE');
    expect(readFileSync(join(folder, 'it.files', 'script-3.js'), 'utf8')).toBe(CODE);
    expect((await espctl('fleet', 'backup', folder, '--force')).outcome).toBe('confirmed');
    device.config['switch:0'].name = 'Later';
    expect((await espctl('fleet', 'backup', folder)).outcome).toBe('confirmed');
  });

  test('Gen2: a script from an editor is the same script, and a faulty list removes nothing', async () => {
    const { device, espctl } = await adopted(models.plus2pm, automate);
    const folder = scratchFolder();
    await espctl('fleet', 'backup', folder);
    for (const encoding of ['utf8', 'utf16le']) {
      writeFileSync(join(folder, 'it.files', 'script-3.js'), `\uFEFF${CODE.replaceAll('\n', '\r\n')}`, encoding);
      expect((await espctl('fleet', 'restore', folder, '--yes')).outcome).toBe('unchanged');
    }
    writeFileSync(join(folder, 'it.files', 'kvs.json'), '[{"Key":"a","value":1}]');
    expect((await espctl('fleet', 'restore', folder, '--yes')).error.message).toContain('kvs.json has no "key"');
    expect(device.automation.values.size).toBe(6);
  });

  test('Gen1: schedules and action URLs come back', async () => {
    const urls = ['http://192.0.2.1/a?x=1&y=2', 'http://192.0.2.1/b,c'];
    const { device, espctl } = await adopted(models.shelly1pm, ({ settings, actions }) => {
      settings.relays[0].schedule_rules = ['0700-01234-on', '2200-01234-off'];
      Object.assign(actions.out_on_url[0], { urls, enabled: true });
    });
    const saved = structuredClone([device.settings, device.actions]);
    const folder = scratchFolder();
    await espctl('fleet', 'backup', folder);
    Object.assign(device.settings.relays[0], { schedule_rules: [], name: 'Later' });
    Object.assign(device.actions.out_on_url[0], { urls: [], enabled: false });
    expect((await espctl('fleet', 'backup', folder)).error.code).toBe('UNSAFE');
    expect((await espctl('fleet', 'restore', folder)).outcome).toBe('confirmed');
    expect([device.settings, device.actions]).toEqual(saved);
  });

  test('a sensor with no scripts is saved too', async () => {
    const { espctl } = await adopted(models.plusSmoke);
    expect((await espctl('fleet', 'backup', scratchFolder())).code).toBe(0);
  });
});

describe.runIf(hasPeers('mosquitto'))('brokers', () => {
  const urlOf = ({ port }, login = '') => `mqtt://${login}127.0.0.1:${port}`;

  test.for([models.shelly1pm, models.plus2pm])(
    'a broker is set only when asked for, and a fleet file moves it',
    async (model) => {
      const [first, second] = await Promise.all([startMosquitto(), startMosquitto({ users: { house: 'se&cret' } })]);
      const [device, espctl] = [await startShelly(model), newHome()];
      await espctl('mqtt', 'use', urlOf(first));
      await espctl('adopt', device.address, '--name', 'it');
      expect(device.boots).toBe(1);
      expect((await espctl('adopt', device.address, '--broker', urlOf(first))).outcome).toBe('confirmed');
      expect((await espctl('adopt', device.address, '--broker', urlOf(first))).outcome).toBe('unchanged');

      device.bootedAt -= 60_000;
      const fleet = join(scratchFolder(), 'fleet.yaml');
      await espctl('fleet', 'export', '--output', fleet);
      expect(await espctl('fleet', 'plan', fleet)).toMatchObject({ code: 0, outcome: 'unchanged' });
      const broker = { url: urlOf(second, 'house@'), password: { fromFile: scratchFile('password', 'se&cret') } };
      const moved = scratchFile(
        'moved.yaml',
        JSON.stringify({ version: 1, devices: { it: { broker, clientId: 'boiler' } } }),
      );
      const applied = await espctl('fleet', 'apply', moved);
      expect(applied.outcome, applied.all).toBe('confirmed');
      const spy = await second.spy('#', { username: 'house', password: 'se&cret' });
      await until(() => spy.messages.some(({ topic, payload }) => topic.endsWith('/online') && payload === 'true'));
      expect((await espctl('fleet', 'plan', moved)).code).toBe(0);
      expect((await espctl('status')).data.brokerLink).toBe('connected');
    },
  );

  test('a replacement takes over the topics, but not while the old board answers', async () => {
    const mosquitto = await startMosquitto();
    const { device: old, espctl } = await adopted(models.plus2pm, undefined, '--broker', urlOf(mosquitto));
    const [folder, spare] = [scratchFolder(), await startShelly(models.plus2pm)];
    await espctl('fleet', 'backup', folder);
    const replace = () => espctl('fleet', 'restore', folder, '--replace', 'it', '-d', spare.address, '--yes');
    expect((await replace()).error.code).toBe('UNSAFE');
    old.stop();
    expect((await replace()).outcome).toBe('confirmed');
    expect(spare.config.mqtt).toEqual(old.config.mqtt);
  });

  test.for([models.shelly1pm, models.plus2pm])('a move that still waits for its restart is finished', async (model) => {
    const [first, second] = await Promise.all([startMosquitto(), startMosquitto()]);
    const { device, espctl } = await adopted(model, undefined, '--broker', urlOf(first));
    device.bootedAt -= 60_000;
    (device.settings ?? device.config).mqtt.server = `127.0.0.1:${second.port}`;
    if (device.config) device.status.sys.restart_required = true;
    const move = async () => (await espctl('adopt', device.address, '--broker', urlOf(second), '--move')).outcome;
    expect([await move(), device.boots]).toEqual(['confirmed', 3]);
    const spy = await second.spy();
    await until(() => spy.messages.some(({ topic, payload }) => topic.endsWith('/online') && payload === 'true'));
    // Gen1 may not retain that message.
    await spy.publish(spy.messages.find(({ topic }) => topic.endsWith('/online')).topic, '', true);
    expect([await move(), device.boots]).toEqual(['unchanged', 3]);
  });

  test('doctor finds a retained command', async () => {
    const mosquitto = await startMosquitto();
    const { device, espctl } = await adopted(models.plus2pm, undefined, '--broker', urlOf(mosquitto));
    const topic = `${device.shelly.id}/command/switch:0`;
    await (await mosquitto.spy('nothing')).publish(topic, 'on', true);
    expect((await espctl('doctor', 'it')).stdout).toContain(topic);
  });

  test.for([
    [models.plusSmoke, 'smoke', 'Smoke'],
    [models.floodGen1, 'flood', 'Flood'],
  ])("a sleeper's alarm arrives through its broker", async ([model, type, name]) => {
    const mosquitto = await startMosquitto();
    const { device, espctl } = await adopted(model, undefined, '--broker', urlOf(mosquitto));
    device.intercept = (_request, response) => Boolean(response.destroy());
    const watch = newEspctl({ ESPCTL_HOME: espctl.home }).start('watch', '-d', 'it', '--json', '--timeout', '30s');
    await until(() => {
      device.setAlarm(type, true);
      return watch.lines.length > 0;
    });
    expect((await watch.stop('SIGINT')).lines).toMatchObject([{ type: 'input', name, value: 'on' }]);
  });
});
