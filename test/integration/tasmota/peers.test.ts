// Clients that we did not write read the simulator, and find what espctl has set.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { dumpToRestore, encodeDump, parseDump } from '../../../src/drivers/tasmota/dump.js';
import { ROOT } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { adopt, adopted, startTasmota } from './support.js';

async function decodeConfig(...args: string[]) {
  const { code, stdout, stderr } = await run('decode-config.py', args);
  expect([code, stderr.replace(/^INFO.*\n/gm, '')]).toEqual([0, '']);
  return stdout && JSON.parse(stdout);
}

describe.runIf(hasNamespace() && hasPeers('decode-config.py', 'mosquitto'))('other clients', () => {
  test('decode-config reads the settings that espctl has set, and espctl those that decode-config has', async () => {
    const { device, espctl } = await adopted();
    const edits = [
      'TelePeriod=60',
      'FriendlyName1=Pump',
      'SetOption26=1',
      'SetOption32=9',
      'SetOption114=1',
      'PulseTime1=160',
    ];
    expect((await espctl('config', 'set', ...edits, 'Rule1=on a do b endon', 'Timezone=-05:00')).outcome).toBe(
      'confirmed',
    );
    const config = await decodeConfig('--source', device.address);
    expect(config).toMatchObject({
      tele_period: 60,
      timezone: -5,
      flag: { device_index_enable: 1 },
      flag5: { mqtt_switches: 1 },
    });
    expect([config.friendlyname[0], config.param[0], config.pulse_timer[0], config.rules[0]]).toEqual([
      'Pump',
      9,
      160,
      'on a do b endon',
    ]);

    const changed = scratchFile(
      'changed.json',
      JSON.stringify({ header: config.header, tele_period: 120, devicename: 'Cellar' }),
    );
    await decodeConfig('--source', device.address, '--restore-file', changed);
    await until(() => device.boots === 2);
    expect((await espctl('config', 'get')).data).toMatchObject({ TelePeriod: 120, DeviceName: 'Cellar' });
  });

  test('decode-config accepts the dump that espctl makes for a replacement, with the files of drivers too', async () => {
    const { espctl } = await adopted({ setUp: ['DeviceName Desk', 'Topic old', 'IPAddress1 192.0.2.7'] });
    const { data } = await espctl('fleet', 'backup', scratchFolder());
    const spare = await startTasmota({ setUp: ['SSId1 A much longer name', 'Topic new'] });
    const merged = dumpToRestore(parseDump(readFileSync(data.files[0])), parseDump(spare.settings.dump()), true);

    const driverFile = Buffer.alloc(48);
    driverFile.write('/.drvset003');
    driverFile.writeUInt16LE(4, 14);
    const header = Buffer.alloc(16);
    header.write('/.settings');
    header.writeUInt16LE(16 + 4096 + driverFile.length, 14);
    const archive = encodeDump({ header, plain: Buffer.concat([merged.plain, driverFile]) });
    expect(parseDump(archive).plain.subarray(4096)).toEqual(driverFile);
    const config = await decodeConfig('--source', scratchFile('merged.dmp', archive));
    expect([config.devicename, config.mqtt_topic, config.sta_ssid[0], config.ip_address[0]]).toEqual([
      'Desk',
      'new',
      'A much longer name',
      '0.0.0.0',
    ]);
  });

  test('hatasmota finds the device on the broker that espctl gave it, with its relay, light and shutter as set', async () => {
    const broker = await startMosquitto();
    const device = await startTasmota({ relays: 3, hasShutter: true, channels: 5, setUp: ['StateText2 AN'] });
    const espctl = await adopt(device.address);
    for (const argv of [
      ['config', 'set', 'DeviceName=Study'],
      ['adopt', device.address, '--broker', broker.url, '--client-id', 'study'],
      ['output', 'on', '1'],
      ['light', 'set', '--color', '0000ff', '--brightness', '40%'],
      ['entity', 'set', 'Shutter1', 'position=20', '--yes'],
    ]) {
      expect((await espctl(...argv)).outcome, argv.join(' ')).toBe('confirmed');
    }
    await until(() => device.shutter.position === 20);
    const script = join(ROOT, 'test', 'peers', 'read_tasmota.py');
    const { stdout, stderr } = await run('python3', [script, `${broker.port}`, device.mac.replaceAll(':', '')]);
    expect(JSON.parse(stdout || '{}'), stderr).toMatchObject({
      name: 'Study',
      switch: [{ state: true }],
      light: [{ state: true, attributes: { brightness: 40, color_hs: [240, 100] } }],
      cover: [{ position: 20, direction: 0 }],
    });
  });
});
