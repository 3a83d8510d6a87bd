import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { BUILD_TIMEOUT_MS, FIRMWARE_ENV, hasEsphome, startFirmware } from '../../support/firmware.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { scratchFolder } from '../../support/scratch.js';
import { hasStockEsphome, python, startStockEsphome } from '../../support/stock-esphome.js';
import { newNetwork } from '../discover/network.js';
import { startMqttNode } from '../esphome/mqtt-node.js';
import { esp32App, factoryImage } from '../flash/images.js';
import { cableTo, hasSerialPeers, speakImprov, startBoard } from '../flash/rig.js';
import { byDevice, yamlFolder } from './support.js';

vi.setConfig({ testTimeout: BUILD_TIMEOUT_MS });

const node = (name: string, rest: string) => `esphome: { name: ${name} }
esp32: { variant: esp32, framework: { type: esp-idf } }
wifi: { ssid: home, password: wifi-secret }
${rest}
`;

test.runIf(hasEsphome() && hasPeers('mosquitto'))('nodes with only mqtt: are adopted through the broker', async () => {
  const mosquitto = await startMosquitto();
  const sensor = { domain: 'sensor', config: {}, state: { state: '21.5' } };
  const start = (name: string) =>
    startMqttNode(mosquitto.url, name, [sensor], { discovery: false, prefix: `at/${name}/1` });
  const mqtt = (name: string) =>
    node(name, `mqtt: { broker: 127.0.0.1, discovery: false, topic_prefix: at/${name}/1 }`);
  const { folder, espctl } = yamlFolder({ 'pump.yaml': mqtt('pump'), 'well.yaml': mqtt('well') });
  await start('pump');
  const { pump, well } = byDevice(await espctl.json('adopt', folder, '--broker', mosquitto.url));
  expect([pump.outcome, well.error.hint]).toEqual(['confirmed', expect.stringContaining('is recorded')]);

  await start('well');
  const read = await espctl.json('entity', 'get', 'it', '-d', 'all');
  expect(read.json.results.map(({ data }) => data?.value)).toEqual([21.5, 21.5]);
  const check = await espctl.json('ota', 'check');
  expect(check.json.results.map(({ data }) => data.reasons.map(({ type }) => type))).toEqual(
    Array(2).fill(['unknown', 'esphome']),
  );
  expect(espctl.devices().map(({ mac }) => mac)).not.toContain(null);
});

describe.runIf(hasEsphome() && hasNamespace())('an ejected profile', () => {
  async function ejected() {
    const { folder, path, espctl } = yamlFolder({});
    await espctl('firmware', 'eject', 'minimal', folder);
    return { folder, file: path('minimal.yaml'), espctl, firmware: await startFirmware('minimal') };
  }

  test('becomes the source of the device that announces it', async () => {
    const { folder, file, espctl, firmware } = await ejected();
    const network = await newNetwork(espctl.env);
    await network.plugIn(firmware, '127.0.5.2');
    const txt = { mac: firmware.mac.replaceAll(':', ''), version: '2026.10.0', project_name: 'espctl.minimal' };
    const name = `espctl-minimal-${firmware.clientId}`;
    await network.announce([{ type: '_esphomelib', name, ip: '127.0.5.2', port: 6053, txt }]);
    const run = await network.espctl('adopt', folder);
    expect([run.result.error, network.devices()]).toMatchObject([
      undefined,
      [{ kind: 'espctl', preferences: { ota: { source: file } } }],
    ]);
  });

  test('says what to do where mDNS does not reach, and that works', async () => {
    const { folder, file, espctl, firmware } = await ejected();
    await espctl('adopt', firmware.address, '--name', 'hall');
    const lost = await espctl.json('adopt', folder);
    expect(lost.result.error.hint).toContain('ota check minimal.yaml -d NAME --remember');
    expect((await espctl.json('ota', 'check', file, '-d', 'hall', '--remember')).result.data.manifest).toBe(file);
    const { result } = await espctl.json('adopt', folder);
    expect([result.device, result.error]).toEqual(['hall', undefined]);
  });
});

describe.runIf(hasStockEsphome() && hasSerialPeers())('flash --adopt', () => {
  /** Compiling for a real chip takes a toolchain from the internet, so this leaves behind what a build would. */
  function withoutCompiler(file: string) {
    const built = scratchFolder();
    mkdirSync(join(built, 'src/esphome/core'), { recursive: true });
    writeFileSync(join(built, 'src/esphome/core/defines.h'), '#define ESPHOME_VARIANT "ESP32"');
    writeFileSync(join(built, 'firmware.factory.bin'), factoryImage());
    writeFileSync(join(built, 'firmware.bin'), esp32App());
    const record = JSON.stringify({ name: 'stock', build_path: built, firmware_bin_path: join(built, 'firmware.bin') });
    const script = `#!${dirname(FIRMWARE_ENV.ESPCTL_ESPHOME)}/python
import os, pathlib
storage = pathlib.Path(os.environ["ESPHOME_DATA_DIR"], "storage")
storage.mkdir(parents=True, exist_ok=True)
(storage / "${file}.json").write_text('${record}')
`;
    writeFileSync(join(built, 'esphome'), script, { mode: 0o755 });
    return { ESPCTL_ESPHOME: join(built, 'esphome') };
  }

  async function flashAndAdopt(espctl, address: string, ...source: string[]) {
    const cable = await cableTo(await startBoard(), {});
    speakImprov(cable, { urls: [`http://${address}`] });
    const wifi = espctl.withEnv({ ESPCTL_WIFI_PASSWORD: 'secret12' });
    const run = await wifi.json('flash', ...source, '-p', cable.port, '-y', '--wifi', 'Café', '--adopt');
    expect([run.result.error, run.stderr]).toEqual([undefined, expect.not.stringContaining('could not')]);
  }

  test('remembers a profile with its options', async () => {
    const espctl = yamlFolder({}).espctl.withEnv(withoutCompiler('minimal.yaml'));
    await flashAndAdopt(espctl, (await startFirmware('minimal')).address, 'minimal', '--set', 'name=porch');
    const check = await espctl.json('ota', 'check');
    expect([check.code, check.result.data]).toMatchObject([0, { manifest: 'minimal', state: 'current' }]);
    expect((await espctl.json('status')).result.data.updatePending).toBe(false);
    expect((await espctl.json('ota', 'update', '--set', 'name=porch')).result.outcome).toBe('unchanged');
  });

  test('logs in with the key of a YAML file and remembers it, and status follows `ota check`', async () => {
    const key = Buffer.alloc(32, 7).toString('base64');
    const responder = python('noise_responder.py', key, String((await startStockEsphome()).port));
    await responder.shows(/port \d+\n/);
    const house = yamlFolder({ 'stock.yaml': node('stock', `api: { encryption: { key: "${key}" } }`) });
    const espctl = house.espctl.withEnv(withoutCompiler('stock.yaml'));
    await flashAndAdopt(espctl, `127.0.0.1:${/port (\d+)/.exec(responder.stdout)[1]}`, house.path('stock.yaml'));
    const pending = async () => (await espctl.json('status')).result.data.updatePending;
    expect([await pending(), (await espctl('ota', 'check')).code]).toEqual([false, 0]);
    house.edit('stock.yaml', 'ssid: home', 'ssid: away');
    expect([await pending(), (await espctl('ota', 'check')).code, await pending()]).toEqual([null, 6, true]);
  });
});
