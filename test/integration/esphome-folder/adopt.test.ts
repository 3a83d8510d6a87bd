import { writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { VirtualWebNode } from '../../../src/demo/esphome/web-node.js';
import { hasEsphome } from '../../support/firmware.js';
import { hasNamespace } from '../../support/peers.js';
import { afterFile, scratchFolder } from '../../support/scratch.js';
import { hasStockEsphome, startStockEsphome } from '../../support/stock-esphome.js';
import { byDevice, yamlFolder } from './support.js';

vi.setConfig({ testTimeout: 300_000, hookTimeout: 300_000 });

const KEY = Buffer.alloc(32, 7).toString('base64');
const SECRETS = `wifi: wifi-secret\nkey: "${KEY}"\nota: ota-secret\nweb: web-secret\n`;

const chip = (name: string, wifi = '', rest = 'api:') => `esphome: { name: ${name} }
esp8266: { board: d1_mini }
wifi: { ssid: home, password: !secret wifi, ${wifi} }
${rest}
`;

describe.runIf(hasEsphome() && hasNamespace())('a folder of nodes for chips', () => {
  let house: ReturnType<typeof yamlFolder>;
  let run: Awaited<ReturnType<(typeof house)['espctl']>>;
  const record = (name: string) => house.espctl.devices().find((device) => device.name === name);
  const secretsOf = (name: string) => JSON.parse(house.espctl.stored('secrets.json')).devices[record(name).id];

  beforeAll(async () => {
    const web = await new VirtualWebNode().start();
    afterFile(() => web.stop());
    const login = `Basic ${btoa('me:web-secret')}`;
    web.intercept = ({ headers }, response) =>
      headers.authorization !== login && !!response.writeHead(401, { 'www-authenticate': 'Basic realm="x"' }).end();
    const server = `web_server: { port: ${web.address.split(':')[1]}, auth: { username: me, password: !secret web } }`;
    const sleeper = `api: { encryption: { key: !secret key } }
ota: [{ platform: esphome, port: 9000, password: !secret ota }]
deep_sleep: { run_duration: 10s, sleep_duration: 10min }`;
    house = yamlFolder({
      'secrets.yaml': SECRETS,
      'base.yaml': chip('base', 'manual_ip: { static_ip: 127.0.0.9, gateway: 127.0.0.1, subnet: 255.0.0.0 }', sleeper),
      'garden.yml': `\ufeffpackages: [!include base.yaml]\r\nesphome: { name: garden, area: "Kid's room" }\r\n`,
      'garage.yaml': chip('garage, friendly_name: Garage', 'use_address: 127.0.0.1', server),
      'logging.yaml': 'logger:\n',
      'broken.yaml': chip('broken', '', 'api:\n  port: !secret ota'),
      '.hidden.yaml': 'not: [read',
      'archive/old.yaml': 'not: [read',
    });
    run = await house.espctl.json('adopt', house.folder, '--debug');
  });

  test('packages are skipped, and a broken file fails alone with its line', () => {
    expect([run.code, Object.keys(byDevice(run))]).toEqual([2, ['broken.yaml', 'garage', 'garden']]);
    expect(run.result.error.message).toMatch(/broken\.yaml, line 5: .*integer/);
  });

  test('an offline node gets its static address, key, OTA password and port, area and sleep', () => {
    expect(record('garden')).toMatchObject({
      address: '127.0.0.9',
      tags: ['kid-s-room'],
      facts: { sleepsMs: 610_000 },
      preferences: { ota: { source: house.path('garden.yml'), yamlPort: 9000 } },
    });
    expect(secretsOf('garden')).toEqual({ key: KEY, otaPassword: 'ota-secret' });
  });

  test('a node with only a web server gets its login, and refuses the file of another', async () => {
    expect([byDevice(run).garage.outcome, secretsOf('garage')]).toEqual([
      'confirmed',
      { username: 'me', password: 'web-secret' },
    ]);
    const { result } = await house.espctl.json('ota', 'update', house.path('garden.yml'), '-d', 'garage');
    expect(result.error.message).toContain('is for the node "garden"');
    expect((await house.espctl.json('ota', 'check', '-d', 'garage')).result.data.state).toBe('unknown');
  });

  test('no secret is in the output or the registry', () => {
    const shown = run.stdout + run.stderr + house.espctl.stored('registry.json');
    expect([KEY, 'wifi-secret', 'ota-secret', 'web-secret'].filter((secret) => shown.includes(secret))).toEqual([]);
  });

  test('a fault in secrets.yaml is named by its line, and not quoted', async () => {
    writeFileSync(house.path('secrets.yaml'), SECRETS.replace('ota-secret', '*ota-secret'));
    const { stdout, stderr } = await house.espctl('ota', 'check', '-d', 'garage');
    expect([stderr.includes('secrets.yaml, line 3'), (stdout + stderr).includes('ota-secret')]).toEqual([true, false]);
  });

  test.each([
    ['a package', () => house.path('logging.yaml'), 'names no node'],
    ['a missing file', () => house.path('nothing.yaml'), 'nothing.yaml'],
    ['a missing folder', () => house.path('nothing'), 'nothing'],
    ['an empty folder', () => scratchFolder(), 'holds no ESPHome node'],
  ])('%s is refused', async (_, path, message) => {
    const { code, stderr } = await house.espctl('adopt', path());
    expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
  });
});

describe.runIf(hasStockEsphome())('with a host build', () => {
  test('another node at the address of an unseen one is refused, and a key that is not installed yet is not used', async () => {
    const stock = await startStockEsphome();
    await stock.stop();
    const api = `api: { port: ${stock.port}, encryption: { key: !secret key } }`;
    const { path, espctl } = yamlFolder({
      'secrets.yaml': SECRETS,
      'attic.yaml': chip('attic', 'use_address: 127.0.0.2', `api: { port: ${stock.port} }`),
      'stock.yaml': chip('stock', 'use_address: 127.0.0.1', api),
    });
    await espctl('adopt', path('attic.yaml'));
    await stock.start();
    expect((await espctl.json('status', 'attic')).result.error.code).toBe('WRONG_DEVICE');
    expect((await espctl.json('adopt', path('attic.yaml'))).result.error.code).toBe('WRONG_DEVICE');

    await espctl('adopt', `esphome://${stock.address}`);
    expect((await espctl.json('adopt', path('stock.yaml'))).result.outcome).toBe('confirmed');
    expect((await espctl('status', 'stock')).code).toBe(0);
  });
});
