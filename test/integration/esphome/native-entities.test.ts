import { beforeAll, describe, expect, test } from 'vitest';
import { scratchFile } from '../../support/scratch.js';
import { hasStockEsphome, STOCK, startStockEsphome } from '../../support/stock-esphome.js';
import { until } from '../../support/wait.js';
import { servicesOf } from './support.js';

describe.runIf(hasStockEsphome())("entities on ESPHome's host build", () => {
  let node, espctl, services, witness;
  const seen = (name: string, state: object) => witness.sees(name, state);

  beforeAll(async () => {
    node = await startStockEsphome();
    [espctl, witness] = await Promise.all([node.adopted(), node.witness()]);
    services = servicesOf(espctl);
    // ESPHome spreads the first readings of its sensors over a few seconds.
    await Promise.all(['Température', 'WiFi Signal'].map((name) => until(() => !witness.latest(name).missing_state)));
  });

  test('list shows every domain, and no password', async () => {
    const [json, text] = await Promise.all([espctl.json('entity', 'list'), espctl('entity', 'list')]);
    const { entities } = json.result.data;
    expect(new Set(entities.map(({ domain }) => domain)).size).toBe(22);
    expect(entities).toContainEqual({
      id: 'switch/Upstairs/Heater',
      domain: 'switch',
      name: 'Heater',
      subDevice: 'Upstairs',
      accepts: { value: { type: 'choice', options: ['on', 'off', 'toggle'] } },
      value: 'off',
      attributes: {},
    });
    expect(text.stdout).toMatch(/sensor +Température +21\.5 °C/);
    expect(text.stderr).toBe('');
    expect(json.stdout + text.stdout).not.toContain('open-sesame');
  });

  test.for([
    ['Zone 1', 'off'],
    ['tempe\u0301rature', '21.5'],
    ['Not Yet', 'unknown'],
    ['select.security__protocol', 'auto'],
  ])('get %s prints the bare value', async ([name, value]) => {
    expect((await espctl('entity', 'get', name)).stdout).toBe(`${value}\n`);
  });

  const localEpoch = new Date(2027, 2, 31, 18, 45).getTime() / 1000;
  test.for([
    ['Pump', ['on'], 'on', { state: true }],
    ['Pump', ['toggle'], 'off', { state: false }],
    ['Downstairs/Heater', ['on'], 'on', { state: true }],
    ['RGB', ['on'], 'on', { state: true }],
    ['Offset %', ['-2.5'], -2.5, { state: -2.5 }],
    ['Security+ protocol', ['security+ 2.0'], 'Security+ 2.0', { state: 'Security+ 2.0' }],
    ['Greeting', ['a=b & café'], 'a=b & café', { state: 'a=b & café' }],
    ['Blind', ['25%', 'tilt=50'], 'open', { position: 0.25, tilt: 0.5 }],
    ['Blind', ['close'], 'closed', { position: 0 }],
    ['Garage', ['open'], 'opening', { current_operation: 1 }],
    ['Garage', ['stop'], 'open', { current_operation: 0 }],
    ['Water', ['position=75'], 'open', { position: 0.75 }],
    [
      'Ceiling',
      ['2', 'oscillating=on', 'direction=reverse'],
      'on',
      { speed_level: 2, oscillating: true, direction: 1 },
    ],
    ['Ceiling', ['preset=breeze'], 'on', { state: true, preset_mode: 'Breeze' }],
    ['Front Door', ['lock'], 'locked', { state: 1 }],
    ['Front Door', ['unlock'], 'unlocked', { state: 2 }],
    ['Thermostat', ['heat', '21.3', 'fan_mode=low', 'preset=eco'], 'heat', { mode: 3, fan_mode: 3, preset: 5 }],
    ['Thermostat', ['fanMode=turbo', 'swing-mode=vertical'], 'heat', { custom_fan_mode: 'Turbo', swing_mode: 2 }],
    ['Boiler', ['gas'], 'gas', { mode: 6 }],
    ['Alarm', ['arm_home'], 'armed_home', { state: 1 }],
    ['Alarm', ['disarm', 'code=4711'], 'disarmed', { state: 0 }],
    ['Alarm', ['arm-away'], 'arming', { state: 7 }],
    ['Holiday', ['2028-02-29'], '2028-02-29', { year: 2028, month: 2, day: 29 }],
    ['Wake Up', ['6:05'], '06:05:00', { hour: 6, minute: 5, second: 0 }],
    ['Next Service', ['2027-03-31T18:45'], '2027-03-31 18:45:00', { epoch_seconds: localEpoch }],
    ['Firmware', ['install'], 'current', { current_version: '2.0.0' }],
  ])('set %s %j', async ([name, words, value, state]) => {
    expect(await services.with({ yes: true }).set(name, ...words)).toMatchObject({
      outcome: 'confirmed',
      data: { value },
    });
    await seen(name, state);
  });

  test('same-named entities on sub-devices stay apart, and are never guessed between', async () => {
    expect(witness.latest('Upstairs/Heater').state).toBe(false);
    expect((await services.set('Heater', 'on')).error).toMatchObject({
      code: 'USAGE',
      message: expect.stringContaining('switch/Upstairs/Heater, switch/Downstairs/Heater'),
    });
    expect((await services.set('Downstairs/Heater', 'on')).outcome).toBe('unchanged');
  });

  test('a switch that always reports off is still sent off, and that is not called confirmed', async () => {
    expect(await services.set('Stuck', 'off')).toMatchObject({ outcome: 'sent', data: { value: 'off' } });
  });

  test('a number that is set to its present value confirms it by reporting again', async () => {
    const { value } = (await services.get('Offset %')).data;
    expect((await services.set('Offset %', `${value}`)).outcome).toBe('confirmed');
  });

  test('a panel that was arming already does not confirm another mode, which ESPHome refuses', async () => {
    expect((await services.set('Alarm', 'arm_home')).outcome).toBe('sent');
  });

  test('a thermostat and a water heater name their temperature unit', async () => {
    for (const name of ['Thermostat', 'Boiler']) {
      expect((await services.get(name)).data.attributes.temperatureUnit).toBe('°C');
    }
  });

  test('a field that the entity lacks is refused', async () => {
    expect((await services.set('Boiler', 'target=55')).error.message).toContain('does not accept "target=55"');
  });

  test.for([
    ['2200-01-01 00:00', 'cannot carry'],
    ['1970-01-01 00:30', 'cannot carry'],
    ['2027-03-28 02:30', 'There is no 2027-03-28 02:30:00'],
  ])('the moment %s is refused in Berlin', async ([moment, cause]) => {
    const { code, stderr } = await espctl.withEnv({ TZ: 'Europe/Berlin' })('entity', 'set', 'Next Service', moment);
    expect([code, stderr]).toEqual([2, expect.stringContaining(cause)]);
  });

  test('a negative number works as typed', async () => {
    expect((await espctl('entity', 'set', 'Offset %', '-7')).stdout).toContain('Offset % -7 (confirmed)');
  });

  test.for([
    ['Front Door', 'open'],
    ['Blind', 'open'],
    ['Blind', 'toggle'],
    ['Blind', '10'],
    ['Water', '80'],
    ['Alarm', 'disarm'],
    ['Alarm', 'trigger'],
  ])('%s %s needs --yes', async ([name, word]) => {
    expect((await services.set(name, word)).error.code).toBe('NEEDS_CONSENT');
  });

  test.for(['Blind', 'Water'])('%s, once open, is unchanged by open without --yes', async (name) => {
    expect((await services.with({ yes: true }).set(name, 'open')).outcome).toBe('confirmed');
    for (const word of ['open', '100']) expect((await services.set(name, word)).outcome).toBe('unchanged');
  });

  test('the uptime sensor is a diagnostic entity', async () => {
    expect((await services.get('Uptime')).data.category).toBe('diagnostic');
  });

  test('unlocking unattended exits 2 and sends nothing, while locking needs no --yes', async () => {
    expect((await services.set('Front Door', 'lock')).outcome).toBe('confirmed');
    expect((await espctl('entity', 'set', 'Front Door', 'unlock')).code).toBe(2);
    expect((await services.get('Front Door')).data.value).toBe('locked');
  });

  test('a code and a password reach the device, and neither the output nor the history', async () => {
    const runs = [
      await espctl(
        'entity',
        'set',
        'Alarm',
        'disarm',
        '--code-file',
        scratchFile('code', '4711  \r\n'),
        '-y',
        '--debug',
      ),
      await espctl('entity', 'set', 'Passphrase', 'z9q', '--debug', '--json'),
    ];
    await seen('Alarm', { state: 0 });
    await seen('Passphrase', { state: 'z9q' });
    expect(runs.map(({ stdout, stderr }) => stdout + stderr) + espctl.stored('history.jsonl')).not.toMatch(/4711|z9q/);
    expect(espctl.stored('history.jsonl')).toContain('Passphrase');
  });

  test('a switch that does not obey is a failure', async () => {
    const { error } = await services.with({ timeoutMs: 2500 }).set('Stuck', 'on');
    expect(error).toMatchObject({ code: 'NOT_CONFIRMED', maybeApplied: true });
  });

  test('a button is only sent, and its event is in the stream once for each press', async () => {
    const events = await services.stream('events');
    expect((await services.set('Ring')).outcome).toBe('sent');
    await services.set('Ring', 'press');
    await services.set('Pump', 'on');
    await events.shows(({ name }) => name === 'Zone 1');
    expect(events.lines.filter(({ name }) => /Doorbell|Pump|Zone/.test(name))).toMatchObject([
      { type: 'input', name: 'Doorbell', value: 'pressed' },
      { type: 'input', name: 'Doorbell', value: 'pressed' },
      { type: 'state', name: 'Pump', value: 'on', data: { domain: 'switch' } },
      { type: 'input', name: 'Zone 1', value: 'on' },
    ]);
    await events.end();
  });

  test('an action gets its typed arguments, and its answer is the outcome', async () => {
    const words = ['message=a b', 'times=-3', 'level=0.5', 'loud=true', 'zones=1,-2', 'names=["x","y,z"]'];
    expect((await espctl.json('entity', 'set', 'announce', ...words)).result.outcome).toBe('sent');
    await seen('Last Action', { state: 'a b -3 0.5 1 -2 y,z' });
    expect((await services.set('check_pin', 'pin=1234')).outcome).toBe('confirmed');
    expect((await services.set('check_pin', 'pin=1')).error).toMatchObject({
      code: 'REFUSED',
      message: expect.stringContaining('Wrong PIN'),
    });
  });

  test('logs come with their level and tag, and without colours', async () => {
    const logs = await services.stream('logs');
    await services.light('Lamp', { transitionMs: 0 });
    expect(await logs.shows(({ tag }) => tag === 'level')).toMatchObject({
      level: 'info',
      message: expect.stringMatching(/^\d+ 1\.000$/),
    });
    await logs.end();
  });

  test('health tells the firmware, the signal and whether an update waits', async () => {
    expect((await services.health()).data).toMatchObject({
      mac: STOCK.mac,
      firmware: { version: STOCK.version },
      rssi: -61,
      updatePending: false,
    });
  });

  test('a restart is confirmed once it is back, and a stream marks the gap', async () => {
    const events = await services.stream('events');
    expect((await services.restart()).outcome).toBe('confirmed');
    expect(node.bootCount()).toBe(2);
    await events.shows(({ type }) => type === 'gap');
    await events.end();
  });

  test('once it is off, a command exits 3', async () => {
    await node.stop();
    expect((await espctl('entity', 'get', 'Zone 1')).code).toBe(3);
  });
});
