import { writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { VirtualWebNode } from '../../../src/demo/esphome/web-node.js';
import { createDeviceContext } from '../../../src/runtime/device-context.js';
import { Session } from '../../../src/runtime/session.js';
import { awaitReturn } from '../../../src/services/ota/verify.js';
import { hasEsphome } from '../../support/firmware.js';
import { hasNamespace } from '../../support/peers.js';
import { afterFile, scratchFolder } from '../../support/scratch.js';
import { hasStockEsphome, python, startStockEsphome } from '../../support/stock-esphome.js';
import { never } from '../../support/wait.js';
import { newNetwork } from '../discover/network.js';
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
    expect(run.stderr + run.stdout).toContain('were skipped: logging.yaml.');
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
    ['a folder whose only file names no node', () => yamlFolder({ 'typo.yaml': 'esphom:\n' }).folder, 'typo.yaml'],
    ['an empty folder', () => scratchFolder(), 'holds no ESPHome node'],
  ])('%s is refused', async (_, path, message) => {
    const { code, stderr } = await house.espctl('adopt', path());
    expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
  });
});

test.runIf(hasEsphome() && hasNamespace())(
  'a file with name_add_mac_suffix adopts each device that announces it',
  async () => {
    const plug = chip('plug, name_add_mac_suffix: true, project: { name: acme.plug, version: "1" }', '', 'web_server:');
    const { folder, espctl } = yamlFolder({ 'secrets.yaml': SECRETS, 'plug.yaml': plug });
    const network = await newNetwork(espctl.env);
    const projects = {
      'plug-0000a1': 'acme.plug',
      'plug-0000a2': 'acme.plug',
      'plug-0000a3': 'acme.lock',
      plugin: 'acme.plug',
    };
    const services = Object.entries(projects).map(async ([name, project_name], index) => {
      const [web, ip] = [await Object.assign(new VirtualWebNode(), { title: name }).start(), `127.0.5.${index + 2}`];
      afterFile(() => web.stop());
      await network.plugIn(web, ip);
      const txt = { mac: `0200000000a${index + 1}`, version: '2026.10.0', project_name, project_version: '1' };
      return { type: '_http', name, ip, port: 80, txt };
    });
    await network.announce(await Promise.all(services));
    const run = await network.espctl('adopt', folder);
    expect([run.code, Object.keys(byDevice(run)).sort()]).toEqual([0, ['plug-0000a1', 'plug-0000a2']]);
    expect(network.devices().map(({ preferences }) => preferences.ota.source)).toEqual(
      Array(2).fill(`${folder}/plug.yaml`),
    );
  },
);

describe.runIf(hasStockEsphome())('with a host build', () => {
  test("a node that now has its file's new key is followed, after espctl's update or another tool's", async () => {
    const responder = python('noise_responder.py', KEY, String((await startStockEsphome()).port));
    await responder.shows(/port \d+\n/);
    const api = `api: { port: ${/port (\d+)/.exec(responder.stdout)[1]}, encryption: { key: !secret key } }`;
    const { folder, espctl } = yamlFolder({
      'secrets.yaml': SECRETS,
      'stock.yaml': chip('stock', 'use_address: 127.0.0.1', api),
    });
    expect((await espctl('adopt', folder)).code).toBe(0);
    await espctl('device', 'set', 'stock', '--key', Buffer.alloc(32, 8).toString('base64'), '--force');
    expect((await espctl('status')).code).toBe(4);

    const ui = { warn() {}, progress() {} };
    const session = new Session({ command: 'test', settings: {}, env: espctl.env, signal: never, ui });
    const context = createDeviceContext(session, espctl.devices()[0], { readOnly: true });
    const after = await context.run(async (signal) => {
      const { key } = context.secrets;
      context.logIn({ key: KEY });
      await context.use('ota');
      context.logIn({ key });
      return awaitReturn(context, {}, { names: [] }, signal, [{ key: KEY }]);
    });
    expect(after.nodeName).toBe('stock');

    expect([(await espctl('ota', 'check')).code, (await espctl('status')).code]).toEqual([0, 0]);
  });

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
