import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { resultOf } from '../../../src/drivers/shelly/gen2/api.js';
import { measure } from '../../../src/drivers/shelly/readings.js';
import { Records } from '../../../src/protocols/mdns/records.js';
import { deviceInMdns, MDNS_SEARCH } from '../../../src/services/discover/mdns.js';
import { hasSamples, sampleNames, samplePath } from '../../support/samples.js';
import { scratchFolder } from '../../support/scratch.js';
import { adopted } from './home.js';

const read = (name: string) => JSON.parse(readFileSync(samplePath('shelly', `${name}.json`), 'utf8'));

/** The version, the number of outputs and of lights, and some values as the recording has them. */
const EXPECTED = {
  'gen1-1-1.14.0': ['1.14.0', 1, 0, { 'Input 1': 'off' }],
  'gen1-25-roller-1.14.0': ['1.14.0', 0, 0, { 'Cover 1': 'closed', 'Cover 1 energy': 0.000083, Voltage: 241.8 }],
  'gen1-3em-1.14.0': ['1.14.0', 1, 0, { 'Meter 1 power': 6.6, 'Meter 1 energy': 31.9721 }],
  'gen1-dimmer2-1.14.0': ['1.14.0', 0, 1, { 'Shelly dimmer channel name': 'off' }],
  'gen1-ht-1.14.0': ['1.14.0', 0, 0, { Temperature: 21.75, Humidity: 62.5, Battery: 100 }],
  'gen1-plug-s-1.14.0': ['1.14.0', 1, 0, { 'Output 1 energy': 0.043867, Temperature: 24.14 }],
  'gen1-rgbw2-color-1.14.0': ['1.14.0', 0, 1, { 'light1 fault': 'off' }],
  'gen1-rgbw2-white-1.14.0': ['1.14.0', 0, 4, { light4: 'off' }],
  'gen2-plus2pm-cover-1.7.5': ['1.7.5', 0, 0, { '2PM Plus Cover': 'open', '2PM Plus Cover energy': 0.007 }],
  'gen2-plusht-0.14.1': ['0.14.1', 0, 0, { Temperature: 25.7, Humidity: 19.1, Battery: 81 }],
  'gen2-plussmoke-1.7.5': ['1.7.5', 0, 0, { Smoke: 'off', Battery: 100 }],
  'gen2-plusuni-1.4.4': ['1.4.4', 2, 0, { 'Input 3 count': 417350298, 'Input 3 frequency': 13 }],
  'gen2-pro3em-1.7.5': ['1.7.5', 0, 0, { 'Meter 1 power': 6.78, 'Meter 1 phase C energy': 45.23695 }],
  'gen2-pro4pm-1.7.5': ['1.7.5', 4, 0, { 'Output 1': 'on', 'Output 1 power': 20.7, 'Output 1 energy': 282.212208 }],
  'gen2-prodimmer2pm-1.5.1-beta1': ['1.5.1-beta1', 0, 2, { 'light1 fault': 'on', 'light2 fault': 'off' }],
  'gen2-prorgbww-rgbcct-1.5.1': ['1.5.1', 0, 2, { 'light1 voltage': 24.8 }],
  'gen3-1mini-bthome-1.7.5': ['1.7.5', 1, 0, { 'Battery 200': 100, '1mini Gen3 temperature': 64.5 }],
  'gen3-i4-1.7.5': ['1.7.5', 0, 0, {}],
  'gen4-1pm-1.7.5': ['1.7.5', 1, 0, { 'Output 1 voltage': 233.7 }],
  'gen4-emmini-2.0.0-beta1': ['2.0.0-beta1', 0, 0, { 'Meter 1 power': 2.6, 'Meter 1 energy': 0.05883 }],
  'more/gen1-25-relay': ['1.14.0', 2, 0, {}],
  'more/gen1-colorbulb': ['1.14.0', 0, 1, { 'light1 energy': 0.0024 }],
  'more/gen2-plus010v-dimmer': ['1.7.5', 0, 1, { 'light1 temperature': 74.3 }],
  'more/gen2-plusrgbw-rgb': ['1.7.5', 0, 1, {}],
  'more/gen3-2pm-switch': ['1.7.5', 2, 0, {}],
  'more/gen4-2pm-cover': ['1.7.5', 0, 0, { 'Cover 1': null }],
};

describe.runIf(hasSamples)('replies recorded from real devices', () => {
  test('all are listed here', () => {
    const names = [
      ...sampleNames('shelly', '.json'),
      ...sampleNames('shelly/more', '.json').map((name) => `more/${name}`),
    ];
    expect(names.sort()).toEqual([...Object.keys(EXPECTED), 'rpc-replies'].map((name) => `${name}.json`).sort());
  });

  test.for(Object.entries(EXPECTED))('%s', async ([name, [version, outputs, lights, values]]) => {
    const sample = read(name);
    const { espctl, on, adoption } = await adopted(sample);
    const { entities } = (await on('entity list')).data;
    const inDomain = (wanted: string) => entities.filter(({ domain }) => domain === wanted).length;
    const status = await on('status');

    expect(adoption.data.mac.replaceAll(':', '')).toBe(sample.shelly.mac);
    expect([status.data.firmware.version, inDomain('switch'), inDomain('light')]).toEqual([version, outputs, lights]);
    expect(status.data).toMatchObject({ rssi: (sample.status.wifi ?? sample.status.wifi_sta).rssi || null });
    expect(Object.fromEntries(entities.map(({ name, value }) => [name, value]))).toMatchObject(values);
    expect(new Set(entities.map(({ id }) => id)).size).toBe(entities.length);
    expect(JSON.parse(readFileSync(`${espctl.home}/registry.json`, 'utf8')).devices[0].facts.sleepsMs > 0).toBe(
      /ht|smoke/.test(name),
    );
    if (lights > 0) expect((await on('light set --brightness 37% --light all')).outcome).toBe('confirmed');
    if (name === 'gen4-emmini-2.0.0-beta1') expect(status.data.updatePending).toBe(false);

    const folder = scratchFolder();
    expect((await espctl('fleet', 'backup', folder)).code).toBe(0);
    expect((await espctl('fleet', 'restore', folder)).outcome).toBe('unchanged');
    const renamed = await on(`config set ${sample.settings ? '' : 'sys.device.'}name=Other`);
    expect(renamed.outcome, renamed.all).toBe('confirmed');
    expect((await espctl('fleet', 'restore', folder)).data.changes).toHaveLength(1);
  });

  test('a Shelly 1 has no meter, and a bulb in colour mode shows its gain', async () => {
    expect(Object.keys(await (await adopted(read('gen1-1-1.14.0'))).values()).sort()).toEqual(['Input 1', 'Output 1']);
    const { on } = await adopted(read('gen1-rgbw2-color-1.14.0'));
    expect((await on('light status')).data).toMatchObject({ brightness: 100, color: { r: 0, g: 255, b: 0 }, white: 0 });
  });

  test('each mDNS answer is one device', () => {
    for (const { mdns, shelly } of Object.keys(EXPECTED)
      .map(read)
      .filter(({ mdns }) => mdns)) {
      const records = new Records(MDNS_SEARCH);
      records.take({ answers: mdns, additionals: [] });
      const found = records.sort().answers.map(deviceInMdns).filter(Boolean);
      expect([...new Set(found.map(({ kind, address }) => `${kind} ${address}`))], shelly.mac).toEqual([
        expect.stringMatching(/^shelly /),
      ]);
      expect([undefined, shelly.mac]).toContain(found[0].mac?.replaceAll(':', ''));
    }
  });

  test('a null result, an error frame, a moving cover and a page of components', () => {
    const replies = read('rpc-replies');
    expect(resultOf('Shelly.Reboot', replies.null_result_frame)).toBeNull();
    expect(() => resultOf('Shelly.GetStatus', replies.challenge_frame)).toThrow('(401)');
    const [cover] = measure({ status: { 'cover:0': replies['Cover.GetStatus'] }, config: {} });
    expect(cover.reading).toEqual({ value: 'closing', position: 51 });
    const part = (name: string) =>
      Object.fromEntries(replies['Shelly.GetComponents'].components.map((one) => [one.key, one[name]]));
    const sensors = measure({ status: part('status'), config: part('config') });
    expect(sensors.map(({ entity, reading }) => `${entity.name} ${reading.value} ${entity.unit}`)).toContain(
      'Temperature 202 19 °C',
    );
  });
});
