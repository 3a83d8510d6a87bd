import { copyFileSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { BUILD_TIMEOUT_MS } from '../../support/firmware.js';
import { start } from '../../support/process.js';
import { scratchFolder } from '../../support/scratch.js';
import { freePort, untilListening } from '../../support/servers.js';
import { hasStockEsphome, STOCK, startStockEsphome } from '../../support/stock-esphome.js';
import { byDevice, yamlFolder } from './support.js';

vi.setConfig({ testTimeout: BUILD_TIMEOUT_MS, hookTimeout: BUILD_TIMEOUT_MS });

const SHARED = `esphome:
  name: \${name}
  project: { name: ${STOCK.project}, version: ${STOCK.version} }
  includes: [<csignal>]
  on_boot: [lambda: "signal(SIGPIPE, SIG_IGN);"]
host:
api: { port: "\${api_port}", reboot_timeout: 0s }
`;

const garageYaml = (port: number, otaPort: number) => `substitutions: { name: garage, api_port: ${port} }
packages: [!include common/shared.yaml]
esphome: { area: Outside }
ota: [{ platform: esphome, port: ${otaPort}, password: !secret garage_ota }]
text_sensor: [{ platform: template, name: Greeting, lambda: 'return {"hello"};', update_interval: 50ms }]
`;

// The tests are the steps of one story, since each build is costly. Only the garage is ever built.
describe.runIf(hasStockEsphome())('a folder of two host builds', () => {
  let house: ReturnType<typeof yamlFolder>;
  let espctl: (typeof house)['espctl'];
  let garage: ReturnType<typeof start>;
  let stock: Awaited<ReturnType<typeof startStockEsphome>>;
  let port: number;
  const device = scratchFolder();
  const program = join(device, 'program');

  async function powerOn() {
    garage = start(program, [], { env: { ESPHOME_PREFDIR: device } });
    await untilListening(port);
  }
  async function greeting() {
    const read = async () => (await espctl.json('entity', 'get', 'Greeting', '-d', 'garage')).result.data.value;
    return vi.waitUntil(read, { timeout: 60_000 });
  }
  const builds = () => join(espctl.env.ESPCTL_CACHE, 'firmware', 'builds');
  const buildLogs = () =>
    readdirSync(builds())
      .map((slot) => join(builds(), slot, 'build.log'))
      .filter((log) => existsSync(log));
  const lastBuilds = () => buildLogs().map((log) => statSync(log).mtimeMs);
  const outcomes = (run) => run.json.results.map(({ device, outcome }) => `${device} ${outcome}`);

  beforeAll(async () => {
    [stock, port] = [await startStockEsphome(), await freePort()];
    house = yamlFolder({
      'common/shared.yaml': SHARED,
      'secrets.yaml': 'garage_ota: first-ota-secret\n',
      'garage.yaml': garageYaml(port, await freePort()),
      'stock.yaml': `substitutions: { name: stock, api_port: ${stock.port} }\npackages: [!include common/shared.yaml]\n`,
    });
    espctl = house.espctl;
    const built = await espctl.json('firmware', 'build', house.path('garage.yaml'), '--out', scratchFolder());
    expect(built.json.error).toBeUndefined();
    copyFileSync(built.json.data.otaImage, program);
  });

  test('a node that is offline is recorded from its YAML, and one that is adopted is matched by its name', async () => {
    await espctl('adopt', `esphome://${stock.address}`, '--name', 'kitchen');
    const run = await espctl.json('adopt', house.folder);
    expect([run.code, outcomes(run)]).toEqual([5, ['garage failed', 'kitchen confirmed']]);
    expect(run.result.error).toMatchObject({ code: 'UNREACHABLE', hint: expect.stringContaining('is recorded') });
    expect(espctl.devices()).toMatchObject([
      { name: 'kitchen', mac: STOCK.mac },
      { name: 'garage', mac: null, tags: ['Outside'], routes: { api: { port } } },
    ]);
  });

  test('it is identified at first contact, and status gives its ESPHome version and build time', async () => {
    await powerOn();
    const { data } = (await espctl.json('status', 'garage')).result;
    expect(data).toMatchObject({
      mac: '98:35:69:AB:F6:79',
      firmware: { version: STOCK.version },
      esphomeVersion: expect.stringMatching(/^20\d\d\./),
    });
    expect(readFileSync(program).includes(data.buildTime)).toBe(true);
    const { stdout } = await espctl('device', 'show', 'garage');
    for (const text of [data.mac, data.esphomeVersion, data.buildTime, 'garage.yaml']) expect(stdout).toContain(text);
  });

  test('nothing is out of date, and a comment changes nothing', async () => {
    expect((await espctl('ota', 'check')).code).toBe(0);
    house.edit('garage.yaml', 'packages:', '# A comment.\npackages:');
    const run = await espctl.json('ota', 'check');
    expect([run.code, run.json.results.map(({ data }) => data.state)]).toEqual([0, ['current', 'current']]);
  });

  test("one node's YAML is refused for another of the same project, before any build", async () => {
    const before = lastBuilds();
    const run = await espctl('ota', 'update', house.path('garage.yaml'), '-d', 'kitchen', '--yes');
    expect([run.code, lastBuilds()]).toEqual([2, before]);
    expect(run.stderr).toContain('is for the node "garage", but kitchen is the node "stock"');
  });

  test('after an edit, `ota check` and `fleet plan` name only that node, and build nothing', async () => {
    const before = lastBuilds();
    writeFileSync(join(device, 'fleet.yaml'), 'version: 1\ndevices:\n  garage: {}\n  kitchen: {}\n');
    house.edit('garage.yaml', 'hello', 'goodbye');
    house.edit('secrets.yaml', 'first-', 'second-');
    const check = await espctl('ota', 'check', '--quiet');
    expect([check.code, check.stdout.replace(/\s+/g, ' ')]).toEqual([
      6,
      expect.stringMatching(/^\W*garage:? out of date: garage.yaml changed; the secret garage_ota changed $/),
    ]);
    const plan = byDevice(await espctl.json('fleet', 'plan', join(device, 'fleet.yaml')));
    expect([plan.garage.data.changes, plan.kitchen.data.changes]).toEqual([
      [{ key: 'firmware', from: STOCK.version, to: expect.stringContaining('garage.yaml changed') }],
      [],
    ]);
    expect(lastBuilds()).toEqual(before);
  });

  test('`ota update -d all` updates only that node, with the password that it still has', async () => {
    expect((await espctl('adopt', house.folder)).code).toBe(0);
    const run = await espctl.json('ota', 'update', '-d', 'all', '--yes');
    expect([run.code, outcomes(run)]).toEqual([0, ['kitchen unchanged', 'garage confirmed']]);
    expect([await greeting(), buildLogs().length, stock.bootCount()]).toEqual(['goodbye', 1, 1]);
    expect(espctl.stored('secrets.json')).toContain('second-ota-secret');
  });

  test('a second run does nothing', async () => {
    const before = lastBuilds();
    const run = await espctl.json('ota', 'update', '-d', 'all');
    expect([run.code, outcomes(run), lastBuilds()]).toEqual([0, ['kitchen unchanged', 'garage unchanged'], before]);
  });

  test('`ota rollback` brings the old behaviour back, from one of two private images', async () => {
    const run = await espctl.json('ota', 'rollback', '-d', 'all', '--yes');
    expect(outcomes(run)).toEqual(['kitchen failed', 'garage confirmed']);
    expect([run.result.error.message, await greeting()]).toEqual(['espctl has no earlier image of kitchen.', 'hello']);
    const kept = join(espctl.home, 'builds');
    const images = readdirSync(kept, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.bin'));
    expect(images.map((name) => statSync(join(kept, name)).mode & 0o777)).toEqual([0o600, 0o600]);
  });

  test('a sleeping node is known to be out of date, and --wait catches it past a broken file', async () => {
    await garage.stop();
    await espctl('device', 'set', 'garage', '--sleeps', '1h');
    house.edit('stock.yaml', 'packages:', 'sensr:\npackages:');
    const check = await espctl.json('ota', 'check', '-d', 'garage');
    expect([check.code, check.result.data.state]).toEqual([6, 'behind']);

    const before = lastBuilds();
    const update = espctl.start('ota', 'update', '-d', 'all', '--wait', '10m', '--yes', '--json');
    await expect.poll(lastBuilds, { timeout: BUILD_TIMEOUT_MS }).not.toEqual(before);
    await powerOn();
    expect(outcomes(await update.finished())).toEqual(['kitchen failed', 'garage confirmed']);
    expect([update.result.error.message, await greeting()]).toEqual([expect.stringContaining('line 2'), 'goodbye']);
  });

  test('with no --device a file picks its own node, and needs no adoption', async () => {
    const stranger = espctl.withEnv({ ESPCTL_HOME: scratchFolder() });
    const run = await stranger.json('ota', 'update', house.path('garage.yaml'), '--reinstall', '--yes');
    expect([outcomes(run), run.result.data.image.chip]).toEqual([['garage sent'], 'HOST']);
  });

  test('a sleeping node that is up to date is not waited for', async () => {
    await garage.stop();
    const run = await espctl.json('ota', 'update', '-d', 'garage', '--wait', '10m');
    expect([run.code, run.result.reason]).toEqual([0, 'asleep']);
  });

  test('no secret is in the registry, the history or a build log, and `device forget` deletes the images', async () => {
    const history = readdirSync(espctl.home).filter((name) => name.startsWith('history'));
    const texts = [...['registry.json', ...history].map(espctl.stored), ...buildLogs().map((log) => readFileSync(log))];
    expect([texts.length, texts.filter((text) => text.includes('ota-secret'))]).toEqual([3, []]);
    await espctl('device', 'forget', 'all', '--yes');
    expect(readdirSync(join(espctl.home, 'builds'))).toEqual([]);
  });
});
