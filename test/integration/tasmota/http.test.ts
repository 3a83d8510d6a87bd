import { describe, expect, test } from 'vitest';
import { scratchFile } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { adopt, adopted, jsonLines, newHome, startTasmota } from './support.js';

const PASSWORD = "p&ss;w0'rd Zq7";

describe('adoption', () => {
  test('writes nothing, and names the device after itself', async () => {
    const device = await startTasmota({ setUp: ['DeviceName Desk lamp'], channels: 1, relays: 0 });
    const { data } = await newHome()('adopt', device.address);
    expect(data).toMatchObject({
      name: 'desk-lamp',
      kind: 'tasmota',
      mac: device.mac,
      firmware: { version: '16.0.0' },
    });
    expect([data.capabilities.includes('light'), data.capabilities.includes('outputs')]).toEqual([true, false]);
    expect(device.writes).toEqual([]);
  });

  test.each(['16.0.0', '8.5.1'])('logs in to %s, whether it refuses with a 401 or a 200', async (version) => {
    const device = await startTasmota({ setUp: [`WebPassword ${PASSWORD}`], firmware: { version } });
    const attempt = (...flags) => newHome()('adopt', device.address, ...flags);
    expect((await attempt()).error.code).toBe('AUTH_REQUIRED');
    expect((await attempt('--password-file', scratchFile('wrong', 'nope!'))).error.code).toBe('AUTH_FAILED');
    const espctl = await adopt(device.address, '--password-file', scratchFile('right', PASSWORD));
    const { code, stderr } = await espctl.cli('output', 'on', '1', '--debug');
    expect([code, stderr.includes('cmnd=Power1'), stderr.includes('Zq7')]).toEqual([0, true, false]);
  });

  test('sends the Referer that SetOption128 0 asks for, and names the option when the address is an alias', async () => {
    const { device, espctl } = await adopted({ setUp: ['SetOption128 0'] });
    expect((await espctl('status')).code).toBe(0);
    const { error } = await newHome()('adopt', `localhost:${device.port}`, '--kind', 'tasmota');
    expect(error.hint).toContain('SetOption128');
  });

  test('a scan finds it', async () => {
    const device = await startTasmota();
    const { stdout } = await newHome()('discover', '127.0.0.1/32', '--via', 'scan', '--port', `${device.port}`);
    expect(JSON.parse(stdout).data).toMatchObject([{ kind: 'tasmota', mac: device.mac, address: device.address }]);
  });

  test('names WebServer 1, which answers every command with a page', async () => {
    const { device, espctl } = await adopted();
    device.execute('WebServer 1');
    expect((await espctl('status')).error).toMatchObject({
      code: 'BAD_REPLY',
      hint: expect.stringContaining('WebServer 2'),
    });
    expect((await newHome()('adopt', device.address)).error.hint).toContain('WebServer 2');
  });

  test('asks for single sections when Status 0 is cut short', async () => {
    const { device, espctl } = await adopted();
    device.onCommand = (line) => {
      device.garble = (json) => (line === 'Status 0' && json.includes('StatusSTS') ? '{"Sta}' : json);
    };
    expect((await espctl('status')).data).toMatchObject({ rssi: -62, uptimeSeconds: expect.any(Number) });
  });
});

describe('outputs', () => {
  test('a relay that stays off is not confirmed', async () => {
    const { device, espctl } = await adopted({ relays: 2 });
    device.settings.setBit('PowerLock', 2, 1);
    expect((await espctl('output', 'on', '2')).error).toMatchObject({ code: 'NOT_CONFIRMED' });
  });

  test('the reply of an interlocked partner is not taken for the answer', async () => {
    const { device, espctl } = await adopted({ relays: 2, setUp: ['Interlock 1', 'Power1 1', 'FriendlyName2 Pump'] });
    const { outcome, data } = await espctl('output', 'on', 'pump');
    expect([outcome, data]).toEqual([
      'confirmed',
      { index: 2, name: 'Pump', state: 'on', type: 'relay', interlockIndex: 1 },
    ]);
    expect([device.writes, (await espctl('output', 'on', '2')).outcome]).toEqual([['Power2 1'], 'unchanged']);
  });

  test('reads custom state words, also when they change after adoption or are swapped', async () => {
    const { device, espctl } = await adopted();
    for (const line of ['StateText1 AUS', 'StateText2 AN']) device.execute(line);
    expect(await espctl('output', 'on', '1')).toMatchObject({ outcome: 'confirmed', data: { state: 'on' } });
    const swapped = await adopted({ setUp: ['StateText1 ON', 'StateText2 OFF'] });
    expect((await swapped.espctl('output', 'query', '1')).data.state).toBe('off');
  });

  test('reports its power and its own timer, and restarts a running pulse', async () => {
    const { device, espctl } = await adopted({
      sensors: { ENERGY: { Power: 53 } },
      setUp: ['PulseTime1 160', 'Power 1'],
    });
    expect((await espctl('output', 'query', '1')).data).toMatchObject({ type: 'timer', timerSeconds: 60, watts: 53 });
    expect([(await espctl('output', 'on', '1')).outcome, device.writes]).toEqual(['confirmed', ['Power1 1']]);
  });

  test('--for runs on the device and stores nothing, and a plain "on" cancels it', async () => {
    const { device, espctl } = await adopted();
    expect((await espctl('output', 'on', '1', '--for', '1h')).data).toMatchObject({ state: 'on', timedBy: 'device' });
    expect([device.writes, device.timedCommands.size]).toEqual([['TimedPower1 3600000'], 1]);
    expect([(await espctl('output', 'on', '1')).outcome, device.timedCommands.size]).toEqual(['confirmed', 0]);
  });
});

describe('shutters', () => {
  test('their relays are not outputs', async () => {
    const { device, espctl } = await adopted({ relays: 3, hasShutter: true });
    expect((await espctl('output', 'on', '2')).error.hint).toContain('entity set Shutter1');
    expect((await espctl('device', 'command', 'Power2', '1')).error.code).toBe('NEEDS_CONSENT');
    const { data } = await espctl('entity', 'list');
    expect([data.entities.map(({ id }) => id), device.writes]).toEqual([['cover/Shutter1', 'switch/Output 1'], []]);
  });

  test('100 is open on an inverted one too, and a restart waits for the motor', async () => {
    const { device, espctl } = await adopted({ relays: 2, hasShutter: true });
    device.shutter.isInverted = true;
    const moved = await espctl('entity', 'set', 'Shutter1', 'position=90', '--yes');
    expect([moved.outcome, moved.data.value, device.shutter.target]).toEqual(['confirmed', 'opening', 90]);
    Object.assign(device.shutter, { target: 10_000 });
    expect((await espctl('device', 'restart')).error.code).toBe('UNSAFE');
    expect((await espctl('entity', 'set', 'Shutter1', 'stop')).outcome).toBe('confirmed');
  });
});

describe('lights', () => {
  test.each([
    [1, ['--brightness', '40%'], { brightness: 40 }],
    [2, ['--temperature', '2500K'], { kelvin: 2500, colorMode: 'color_temp' }],
    [3, ['--color', '00ff80', '--brightness', '1%'], { color: { r: 0, g: 255, b: 128 }, brightness: 1 }],
    [4, ['--white', '30%'], { white: 30, colorMode: 'white' }],
    [5, ['--color', 'blue'], { color: { r: 0, g: 0, b: 255 }, colorMode: 'rgb', brightness: 50 }],
  ])('one with %i channels takes %j, even with SetOption20', async (channels, flags, look) => {
    const { espctl } = await adopted({ channels, setUp: ['SetOption20 1'] });
    expect(await espctl('light', 'set', ...flags)).toMatchObject({
      outcome: 'confirmed',
      data: { state: 'on', ...look },
    });
    expect((await espctl('light', 'set', ...flags)).outcome).toBe('unchanged');
  });

  test('"on" lights one that Dimmer 0 has left with no level', async () => {
    const { espctl } = await adopted({ channels: 1, setUp: ['Dimmer 0'] });
    expect((await espctl('light', 'on')).data).toMatchObject({ state: 'on', brightness: 100 });
  });

  test('a transition stores neither Fade nor Speed, and allows for a part of the range', async () => {
    const { device, espctl } = await adopted({ channels: 1 });
    expect((await espctl('light', 'on', '--transition', '2s')).outcome).toBe('confirmed');
    expect([device.light.nextSpeed, device.settings.number('Speed'), device.settings.number('Fade')]).toEqual([
      8, 1, 0,
    ]);
  });

  test('a colour ends an effect, and a coloured flash goes back to white', async () => {
    const { device, espctl } = await adopted({ channels: 5 });
    expect((await espctl('light', 'effect', 'random')).data.effect).toBe('Random');
    expect((await espctl('light', 'set', '--temperature', '4000K')).data.effect).toBe('none');
    expect((await espctl('light', 'flash', '--color', 'red', '--for', '50ms')).outcome).toBe('confirmed');
    expect([device.light.isWhite, device.light.mireds, device.settings.number('Dimmer')]).toEqual([true, 250, 50]);
  });

  test('a pattern saves the settings twice, however many steps it has', async () => {
    const { device, espctl } = await adopted({ channels: 1 });
    const before = device.settings.number('SaveCount');
    expect((await espctl('light', 'blink', '--interval', '40ms', '--for', '2s')).code).toBe(0);
    expect(device.writes.filter((line) => line.startsWith('Dimmer3')).length).toBeGreaterThan(3);
    expect(device.settings.number('SaveCount') - before).toBe(2);
    expect([
      device.settings.number('SaveData'),
      device.settings.number('Dimmer'),
      device.settings.number('Power'),
    ]).toEqual([1, 50, 0]);
  });

  test('the next change puts SaveData back after a pattern that was cut off', async () => {
    const { device, espctl } = await adopted({ channels: 1 });
    device.onCommand = (line) => line.startsWith('Dimmer3') && device.settings.setNumber('WebServer', 1);
    expect((await espctl('light', 'blink', '--for', '1s')).code).not.toBe(0);
    device.settings.setNumber('WebServer', 2);
    expect(device.settings.number('SaveData')).toBe(3600);
    await espctl('light', 'off');
    expect([device.settings.number('SaveData'), espctl.record().facts.pausedSaveData]).toEqual([1, undefined]);
  });
});

describe('settings', () => {
  test('one key changes no other', async () => {
    const { device, espctl } = await adopted();
    const before = (await espctl('config', 'get')).data;
    const edits = [
      'TelePeriod=060',
      'Rule1=on a#b do Backlog x; y endon',
      'Rule1Enabled=on',
      'SetOption26=on',
      'Timezone=99',
    ];
    expect((await espctl('config', 'set', ...edits)).outcome).toBe('confirmed');
    expect((await espctl('config', 'get')).data).toEqual({
      ...before,
      ...{ TelePeriod: 60, Rule1: 'on a#b do Backlog x; y endon', Rule1Enabled: 1, SetOption26: 1, Timezone: '99' },
    });
    expect(device.boots).toBe(1);
  });

  test.each([
    'TelePeriod=9999',
    'TelePeriod=5',
    'DeviceName=0',
    'DeviceName=1',
    'DeviceName=?',
    'Rule1=on',
    'Topic=x',
    'Reset=1',
  ])('refuses %s before it sends anything', async (edit) => {
    const { device, espctl } = await adopted();
    expect([(await espctl('config', 'set', edit)).code, device.writes]).toEqual([2, []]);
  });

  test('--force sends no command that is not a setting', async () => {
    const { device, espctl } = await adopted();
    expect([(await espctl('config', 'set', 'Reset=1', '--force')).code, device.writes]).toEqual([2, []]);
  });

  test('a value that the device ignores is not confirmed', async () => {
    const { espctl } = await adopted();
    const { error } = await espctl('config', 'set', `DeviceName=${'x'.repeat(600)}`);
    expect(error).toMatchObject({ code: 'NOT_CONFIRMED', message: expect.stringContaining('DeviceName="Tasmota"') });
  });

  test('keys that restart it share one restart, and one with a semicolon goes alone', async () => {
    const { device, espctl } = await adopted();
    const { outcome, note } = await espctl('config', 'set', 'Hostname=desk', 'SetOption68=1', 'GroupTopic=a;b');
    expect([outcome, note, device.boots]).toEqual(['confirmed', expect.stringContaining('restarted'), 2]);
    expect(device.writes.slice(0, 2)).toEqual(['GroupTopic a;b', 'Backlog SetOption68 1; Hostname desk']);
  });

  test('a static address is reported as needing a restart, and new pins need --yes', async () => {
    const { espctl } = await adopted();
    expect((await espctl('config', 'set', 'IPAddress1=192.0.2.7')).data.restartRequired).toBe(true);
    expect((await espctl('config', 'set', 'Module=0')).error.code).toBe('NEEDS_CONSENT');
  });
});

describe('raw commands', () => {
  test('only a reply that repeats the value is confirmed', async () => {
    const { espctl } = await adopted();
    const run = (...words) => espctl('device', 'command', ...words);
    expect(await run('TelePeriod', '60')).toMatchObject({ outcome: 'confirmed', data: { TelePeriod: 60 } });
    expect(await run('TelePeriod', '9999')).toMatchObject({ outcome: 'sent', data: { TelePeriod: 60 } });
    expect(await run('Backlog LedState 2; Sleep 10')).toMatchObject({ outcome: 'sent', data: {} });
  });

  test('a failure in a 200 fails, and no reply or log shows a secret', async () => {
    const { espctl } = await adopted();
    const unknown = await espctl('device', 'command', 'Pasword1', 'hunter22');
    expect([unknown.error.code, unknown.printed.includes('hunter22')]).toEqual(['REFUSED', false]);
    expect((await espctl('device', 'command', 'Power9', '1')).error.code).toBe('REFUSED');
    const known = await espctl('device', 'command', 'MqttPassword', 'abc', '--yes');
    expect([known.code, `${known.printed}${(await espctl('history')).printed}`.includes('abc')]).toEqual([0, false]);
  });

  test('--debug, --dry-run and the history show no password from the URL of a command', async () => {
    const { espctl } = await adopted();
    const line = ['device', 'command', "Backlog IfxToken it's-Zq7; OtaUrl http://u:Zq7Zq7@h/x; TmToken Zq7", '--yes'];
    const runs = [await espctl.cli(...line, '--debug'), await espctl(...line, '--dry-run'), await espctl('history')];
    for (const { stdout, stderr } of runs)
      expect(stdout + stderr).toSatisfy((text) => text.includes('OtaUrl') && !text.includes('Zq7'));
  });
});

describe('restarts', () => {
  test('a device that still answers after Restart 1 has not restarted yet', async () => {
    const { device, espctl } = await adopted();
    expect([(await espctl('device', 'restart')).outcome, device.boots]).toEqual(['confirmed', 2]);
  });

  test('--config keeps the WiFi login, and --wifi is not possible', async () => {
    const { device, espctl } = await adopted({ setUp: ['TelePeriod 60'] });
    expect((await espctl('device', 'reset', '--wifi', '--yes')).error.code).toBe('UNSUPPORTED');
    expect((await espctl('device', 'reset', '--config', '--yes')).outcome).toBe('confirmed');
    expect([device.settings.number('TelePeriod'), device.settings.text('SSId')]).toEqual([300, 'Home']);
  });
});

describe('streams with no broker', () => {
  test('watch polls for changes', async () => {
    const { device, espctl } = await adopted({ sensors: { AM2301: { Temperature: 20 }, TempUnit: 'F' } });
    let isListening = false;
    device.onCommand = (line) => (isListening ||= line === 'StateText2');
    const watching = espctl('watch', '--count', '2');
    await until(() => isListening);
    device.execute('Power 1');
    device.sensors.AM2301.Temperature = 70.5;
    expect((await watching).lines).toMatchObject([
      { type: 'output', name: '1', value: 'on' },
      { type: 'state', name: 'AM2301/Temperature', value: 70.5, unit: '°F' },
    ]);
  });

  test('logs follows the console from now on, and masks a password', async () => {
    const { device, espctl } = await adopted();
    device.addLog('APP: earlier');
    const talking = setInterval(() => device.addLog('RSL: RESULT = {"Password1":"abc"}'), 100);
    const logs = espctl.cli.start('logs', '--json');
    await logs.shows('Password1').finally(() => clearInterval(talking));
    const lines = jsonLines((await logs.stop('SIGINT')).stdout).filter(({ type }) => type === 'log');
    expect(new Set(lines.map(({ tag, message }) => `${tag} ${message}`))).toEqual(
      new Set(['RSL RESULT = {"Password1":"****']),
    );
  });
});
