import { describe, expect, test } from 'vitest';
import * as models from '../../../src/demo/shelly/models.js';
import { Reporter } from '../../../src/drivers/shelly/reporter.js';
import { runInProcess } from '../../conformance/faults/in-process.js';
import { newEspctl } from '../../support/cli.js';
import { until } from '../../support/wait.js';
import { adopted, lock, withPassword } from './home.js';

const relayOf = (device) => (device.settings ? device.channel('relays').ison : device.status['switch:0'].output);

describe.each([
  ['Gen1', models.shelly1pm],
  ['Gen2', models.plus2pm],
])('the outputs of %s', (_, model) => {
  test('count from 1, and are confirmed by a read with the power', async () => {
    const { device, on } = await adopted(model, (device) => device.loads.push(60));
    expect(await on('output on 1')).toMatchObject({ outcome: 'confirmed', data: { index: 1, state: 'on', watts: 60 } });
    expect(relayOf(device)).toBe(true);
    expect(await on('output on 1')).toMatchObject({ outcome: 'unchanged' });
    expect(await on('output toggle 1')).toMatchObject({ outcome: 'confirmed', data: { state: 'off' } });
    expect(device.requests.join()).not.toMatch(/toggle/i);
  });

  test('an overload is accepted, drops, and is reported', async () => {
    const { on, values } = await adopted(model, (device) => device.loads.push(5000));
    expect(await on('output on 1')).toMatchObject({
      code: 1,
      error: { code: 'NOT_CONFIRMED', message: 'The Shelly reports overpower, and output 1 is off.' },
    });
    expect((await on('status')).all).toContain('Output 1 reports overpower.');
    expect((await values())['Output 1 fault']).toBe('on');
  });

  test('the device keeps the time of a pulse, and "off" carries no timer', async () => {
    const { device, on } = await adopted(model);
    expect(await on('output on 1 --for 1h')).toMatchObject({ outcome: 'confirmed' });
    expect(relayOf(device)).toBe(true);
    expect((await on('output on 1 --dry-run')).outcome).toBe('skipped');
    expect((await on('output off 1 --dry-run')).data.wouldSend.join()).toMatch(/(turn=off|"on":false})$/);
    expect((await on('output on 1 --for 500ms')).code).toBe(0);
    await until(() => !relayOf(device));
  });

  test('a restart is proven by the uptime, and erases nothing', async () => {
    const { device, on } = await adopted(model, lock, ...withPassword());
    expect(await on('device restart')).toMatchObject({ outcome: 'confirmed' });
    expect([device.boots, device.isErased]).toEqual([2, false]);
    expect(await on('device reset --factory --yes')).toMatchObject({ outcome: 'sent' });
    expect(device.isErased).toBe(true);
  });

  test('watch reports outputs, power and button presses', async () => {
    const { device, espctl, on } = await adopted(model, lock, ...withPassword());
    device.loads = [60];
    const watch = newEspctl({ ESPCTL_HOME: espctl.home }).start('watch', '-d', 'it', '--json', '--timeout', '30s');
    await watch.shows('"type":"output"');
    if (!device.settings) await until(() => device.listeners === 1);
    await on('output on 1');
    device.press(0);
    await Promise.all([watch.shows('single_push'), watch.shows('"value":60')]);
    await watch.stop('SIGINT');
    const valuesOf = (name: string) => watch.lines.filter((line) => line.name === name).map(({ value }) => value);
    expect(['1', 'Output 1 power', 'Input 1', 'Output 1 energy'].map(valuesOf)).toEqual([
      ['off', 'on'],
      [0, 60],
      ['off', 'single_push'],
      [device.settings ? 0.1 : 1.5205],
    ]);
  });
});

test('an error that comes with HTTP 200 is a failure', async () => {
  const { on } = await adopted(models.plus2pm, (device) => device.report('switch:0', { errors: ['overtemp'] }));
  expect((await on('output on 1')).error).toMatchObject({
    code: 'REFUSED',
    message: expect.stringMatching(/overtemp.*-109/),
  });
});

test('a Gen1 command that gets no answer is not sent again', async () => {
  const { device, on } = await adopted(models.shelly1pm);
  const commands = [];
  device.intercept = ({ url }, response) => url.includes('turn=') && Boolean(commands.push(url) && response.destroy());
  expect((await on('output toggle 1')).error).toMatchObject({ maybeApplied: true });
  expect(commands).toEqual(['/relay/0?turn=on']);
});

describe('lights', () => {
  test('Gen2 takes a transition in seconds, and its goal confirms a fade', async () => {
    const { device, on } = await adopted(models.plusRgbw);
    expect(await on('light set --color #804000 --white 20% --brightness 40% --transition 60s')).toMatchObject({
      outcome: 'confirmed',
      data: { state: 'on', brightness: 40, color: { r: 255, g: 128, b: 0 }, colorBrightness: 50, white: 20 },
    });
    const target = { output: true, brightness: 40, rgb: [128, 64, 0], white: 51 };
    expect(device.status['rgbw:0'].transition).toEqual({ target, duration: 60 });
    expect(await on('light off --transition 0')).toMatchObject({ outcome: 'confirmed', data: { state: 'off' } });
  });

  test('a notification after a fade is not hidden by the goal of that fade', () => {
    const states = [];
    const reporter = new Reporter({}, ({ value }) => states.push(value));
    reporter.replace({ 'light:0': { output: false, brightness: 50 } });
    for (const change of [{ transition: { target: { output: true } } }, { source: 'timer' }, { output: false }]) {
      reporter.notify({ method: 'NotifyStatus', params: { 'light:0': change } });
    }
    expect(states).toEqual(['off', 'on', 'off']);
  });

  test('Gen1 takes milliseconds, and `gain` in colour mode', async () => {
    const { device, on } = await adopted(models.colorBulb);
    expect((await on('light set --brightness 30% --transition 2s')).outcome).toBe('confirmed');
    expect(device.requests).toContain('GET /light/0?turn=on&gain=30&transition=2000');
    expect((await on('light set --temperature 3500K --brightness 70%')).data).toMatchObject({
      kelvin: 3500,
      brightness: 70,
    });
    expect(device.channel('lights')).toMatchObject({ mode: 'white', gain: 30, brightness: 70, temp: 3500 });
    expect((await on('light set --color blue')).data).toMatchObject({
      colorMode: 'rgb',
      color: { r: 0, g: 0, b: 255 },
    });
    expect((await on('light off --transition 6s')).error.code).toBe('UNSUPPORTED');
  });

  test.for([models.colorBulb, models.plusRgbw])('a pattern plays, and the light is put back', async (model) => {
    const { device, on } = await adopted(model);
    expect((await on('light pattern +-r --interval 200ms --for 800ms')).code).toBe(0);
    expect(device.requests.filter((request) => /turn=|RGBW\.Set/.test(request)).length).toBeGreaterThan(2);
    expect((await on('light status')).data.state).toBe('off');
  });
});

describe.each([
  ['Gen1', models.shelly25Roller, (device) => (device.channel('rollers').current_pos = 101)],
  ['Gen2', models.plus2pmCover, (device) => device.report('cover:0', { pos_control: false, state: 'stopped' })],
])('a cover on %s', (_, model, decalibrate) => {
  test('has no outputs, and moves to a position', async () => {
    const { on } = await adopted(model);
    expect((await on('output on 1')).error.code).toBe('UNSUPPORTED');
    expect((await on('entity set cover_1 position=40')).error.code).toBe('NEEDS_CONSENT');
    expect((await on('entity set cover_1 position=40 --yes')).outcome).toBe('confirmed');
    await until(async () => (await on('entity get cover_1')).data.attributes.position === 40);
  });

  test('has no position until it is calibrated', async () => {
    const { device, on } = await adopted(model, decalibrate);
    expect((await on('entity get cover_1')).data).toEqual(expect.objectContaining({ value: null, attributes: {} }));
    expect((await on('entity set cover_1 position=40 --yes')).code).toBe(2);
    expect(device.requests.join()).not.toMatch(/to_pos|GoToPosition/);
  });
});

test('a restart is refused while a cover moves or an alarm sounds', async () => {
  const moving = await adopted(models.plus2pmCover, (device) => device.report('cover:0', { state: 'opening' }));
  const flooded = await adopted(models.floodGen1, (device) => device.setAlarm('flood', true));
  expect((await moving.on('device command Shelly.Reboot')).error.code).toBe('UNSAFE');
  expect((await flooded.on('device restart')).error.code).toBe('UNSAFE');
  expect((await flooded.on('device restart --force')).outcome).toBe('confirmed');
});

test('dynamic components are read to the last page', async () => {
  const components = Array.from({ length: 9 }, (_, at) => ({
    key: `number:${200 + at}`,
    status: { value: at },
    config: {},
  }));
  const { values } = await adopted(models.plus2pm, (device) => (device.components = components));
  expect(await values()).toMatchObject({ 'Number 200': 0, 'Number 208': 8 });
});

test('a smoke sensor that does not answer is asleep, and never clear', async () => {
  const { device, espctl, on, values } = await adopted(models.plusSmoke);
  expect(await values()).toEqual({ Smoke: 'off', Battery: 94 });
  expect((await on('smoke status')).data.state).toBe('clear');
  device.sleep();
  const smoke = await on('smoke status');
  expect(smoke).toMatchObject({
    code: 3,
    ok: true,
    data: { state: 'unknown' },
    note: expect.stringContaining('asleep'),
  });
  const text = await runInProcess(['smoke', 'status'], { ESPCTL_HOME: espctl.home });
  expect([text.code, text.stdout]).toEqual([3, expect.stringMatching(/it: unknown.*asleep/s)]);
  expect(await on('status')).toMatchObject({ code: 0, reason: 'asleep', data: { online: false, asleep: true } });
  const entity = await on('entity get Smoke');
  expect([entity.code, entity.error.message]).toEqual([3, expect.stringContaining('asleep')]);
});

test('a smoke sensor that has overslept is a failure', async () => {
  const { device, espctl, on } = await adopted(models.plusSmoke, ({ status }) => (status.sys.wakeup_period = 0.001));
  device.sleep();
  await on('smoke status');
  const { code, error } = await espctl('smoke', 'status');
  expect([code, error.message]).toEqual([3, expect.stringContaining('overdue')]);
});

test('adoption warns of a battery sensor that would publish no alarm', async () => {
  const { adoption } = await adopted(models.plusSmoke, ({ config }) => (config.mqtt.rpc_ntf = false));
  expect(adoption.all).toContain('mqtt.rpc_ntf=true');
});

test('a notification that has part of a group leaves the rest of it', () => {
  const events = [];
  const reporter = new Reporter({}, ({ name, value }) => events.push([name, value]));
  reporter.replace({ 'devicepower:0': { battery: { V: 3, percent: 94 } } });
  for (const battery of [{ V: 2.9 }, { percent: 90 }])
    reporter.notify({ method: 'NotifyStatus', params: { 'devicepower:0': { battery } } });
  expect(events).toEqual([
    ['Battery', 94],
    ['Battery', 90],
  ]);
});

test('an output that is listed as an entity is not said to be missing', async () => {
  const { on } = await adopted(models.plus2pm);
  expect((await on('entity set', 'Output 1', 'on')).error.hint).toContain('espctl output');
});

describe('raw commands', () => {
  test("Gen1's PIN is not shown", async () => {
    const { on } = await adopted(models.shelly1pm);
    const { code, all } = await on('device command /settings pin_code=654321 --dry-run');
    expect([code, all.includes('654321')]).toEqual([0, false]);
  });

  test('a question is answered, and anything else is only sent', async () => {
    const [gen1, gen2] = [await adopted(models.shelly1pm), await adopted(models.plus2pm)];
    gen1.device.settings.wifi_ap.key = 'ap-secret';
    expect(await gen2.on('device command Switch.GetStatus id=1')).toMatchObject({
      outcome: 'confirmed',
      data: { id: 1 },
    });
    expect(await gen2.on('device command Switch.Set id=0 on=true')).toMatchObject({
      outcome: 'sent',
      data: { was_on: false },
    });
    expect(await gen1.on('device command /relay/0 turn=on')).toMatchObject({ outcome: 'sent', data: { ison: true } });
    expect(await gen1.on('device command /settings')).toMatchObject({
      outcome: 'confirmed',
      data: { wifi_ap: { key: '****' } },
    });
    expect((await gen1.on('device command /settings/sta key=wifi-secret --dry-run')).all).not.toContain('wifi-secret');
    expect((await gen2.on('device command MQTT.SetConfig config.pass=mqtt-secret --dry-run')).all).not.toContain(
      'mqtt-secret',
    );
  });

  test.for([
    [
      models.shelly1pm,
      [
        '/reset',
        'RESET/',
        '/settings?reset=1',
        '/settings name=x reset=1',
        '/settings?%72eset=1',
        '/ota update=1',
        '/settings mode=roller',
        '/settings/sta ssid=x',
        '/roller/0 go=open',
        '/status/../reset',
      ],
    ],
    [
      models.plus2pm,
      [
        'Shelly.FactoryReset',
        'shelly.resetwificonfig',
        'Shelly.Update',
        'Shelly.SetProfile name=cover',
        'Sys.SetConfig config.device.profile=cover',
        'Shelly.SetAuth',
        'Cover.Open id=0',
        'HTTP.GET url=x',
        'Schedule.Create calls=[{"method":"Shelly.FactoryReset"}]',
      ],
    ],
  ])('what erases, reflashes or opens is not sent without --yes', async ([model, lines]) => {
    const { device, on } = await adopted(model);
    device.requests.length = 0;
    for (const line of lines) expect((await on(`device command ${line}`)).code, line).toBe(2);
    expect(device.requests.filter((request) => !/^(GET \/(status|settings)|Shelly\.Get\w+)$/.test(request))).toEqual(
      [],
    );
  });
});

test('logs need their setting, and then come over a WebSocket with the login in its URL', async () => {
  const { device, espctl, on } = await adopted(models.plus2pm, lock, ...withPassword());
  // Its nonces hold characters that a URL has to escape.
  device.shelly.ver = '2.0.0';
  expect((await on('logs --for 5s')).all).toContain('config set sys.debug.websocket.enable=true');
  await on('config set sys.debug.websocket.enable=true');
  const logs = newEspctl({ ESPCTL_HOME: espctl.home }).start('logs', '-d', 'it', '--json', '--timeout', '30s');
  await until(() => device.listeners === 1);
  device.log('shelly_switch.cpp:88   Too warm\n', 1);
  await logs.shows('warm');
  expect((await logs.stop('SIGINT')).lines).toMatchObject([
    { level: 'warn', tag: 'shelly_switch.cpp:88', message: 'Too warm' },
  ]);
});

test("Gen1's log is followed through the change of file", async () => {
  const { device, espctl } = await adopted(models.shelly1pm, (device) => (device.settings.debug_enable = true));
  device.logs = ['old\n', ''];
  const logs = newEspctl({ ESPCTL_HOME: espctl.home }).start('logs', '-d', 'it', '--json', '--timeout', '30s');
  await until(() => device.requests.includes('GET /debug/log'));
  device.logs = ['second\nhalf a li', 'old\nfirst\n'];
  await logs.shows('second');
  expect((await logs.stop('SIGINT')).lines.map(({ message }) => message)).toEqual(['first', 'second']);
});
