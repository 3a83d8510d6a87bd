import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Ajv } from 'ajv';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { FLEET_SCHEMA } from '../../../src/services/fleet/schema.js';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { until } from '../../support/wait.js';
import { doorbells, release } from '../ota/rig.js';
import { adoptedAs, changedKeys, exported, fleetFile, macOf, newBoard, outcomes, posts, wipe } from './support.js';

test('plan shows the drift, apply mends only that, and a second time does nothing', async () => {
  const hall = await newBoard({ config: { brightness: 10, units: 'f', inputs: [{ index: 1, type: 'button' }] } });
  const shed = await newBoard({ config: { brightness: 80 } });
  const file = fleetFile(`version: 1
defaults:
  all: {settings: {brightness: 80}}
  lit: {settings: {brightness: 50, label: 001e10}}
devices:
  hall:
    address: ${hall.address}
    tags: [lit]
    settings:
      inputs: [{index: 2, type: switch}]
  shed: {address: ${shed.address}}
`);
  const espctl = await adoptedAs('shed', shed.address);
  const registry = espctl.stored('registry.json');
  const plan = await espctl('fleet', 'plan', file);
  expect(plan.code).toBe(6);
  expect(plan.stdout).toContain('settings.brightness: 10 → 50');
  expect(plan.stdout).toContain('shed: nothing differs');
  expect(outcomes(await espctl.json('fleet', 'apply', file, '--dry-run'))).toEqual(['dry-run', 'unchanged']);
  expect([posts(hall), espctl.stored('registry.json')]).toEqual([[], registry]);

  expect(outcomes(await espctl.json('fleet', 'apply', file))).toEqual(['confirmed', 'unchanged']);
  const inputs = [
    { index: 1, type: 'button' },
    { index: 2, type: 'switch' },
  ];
  expect(hall.config).toEqual({ brightness: 50, label: '001e10', units: 'f', inputs });
  expect(espctl.devices()[1]).toMatchObject({ name: 'hall', tags: ['lit'], mac: macOf(hall) });
  expect(outcomes(await espctl.json('fleet', 'apply', file))).toEqual(['unchanged', 'unchanged']);
  expect(await espctl('fleet', 'plan', file, '--quiet')).toMatchObject({ code: 0, stdout: '', stderr: '' });
  expect([posts(hall), posts(shed)]).toEqual([['POST /api/config'], []]);

  const history = await espctl.json('history', '-d', 'tag:lit');
  expect(history.json.data).toMatchObject([{ device: 'hall', command: 'fleet apply', outcome: 'confirmed' }]);
});

test('a bad value names its line, another board at the address gets nothing, and the others go on', async () => {
  const [bad, stranger, good] = await Promise.all([newBoard(), newBoard(), newBoard()]);
  const file = fleetFile(`version: 1
devices:
  bad: {address: ${bad.address}, settings: {brightness: 101}}
  moved: {address: ${stranger.address}, mac: 02:00:00:00:00:99, settings: {brightness: 1}}
  good: {address: ${good.address}, settings: {brightness: 1}}
`);
  const run = await newEspctl().json('fleet', 'apply', file);
  expect(outcomes(run)).toEqual(['BAD_INPUT', 'WRONG_DEVICE', 'confirmed']);
  expect(run.json.results[0].error.message).toMatch(/line 3, column \d+: brightness must be/);
  expect([posts(bad), posts(stranger), good.config]).toEqual([[], [], { brightness: 1 }]);
});

test('a run that was killed is carried on, and nothing is sent twice', async () => {
  const [first, second] = await Promise.all([newBoard(), newBoard()]);
  const answer = second.routes.get('GET /config');
  second.routes.set('GET /config', () => new Promise(() => {}));
  const file = fleetFile(`version: 1
defaults: {all: {settings: {brightness: 7}}}
devices: {first: {address: ${first.address}}, second: {address: ${second.address}}}
`);
  const espctl = newEspctl();
  const running = espctl.start('fleet', 'apply', file, '--concurrency', '1', '--timeout', '1m');
  await until(() => second.requests.includes('GET /api/config'), 'the second device');
  await running.stop('SIGKILL');
  second.routes.set('GET /config', answer);
  expect((await espctl.json('fleet', 'apply', file)).code).toBe(0);
  expect([posts(first).length, second.config, espctl.devices().length]).toEqual([1, { brightness: 7 }, 2]);
});

test('what another run records in the meantime is kept', async () => {
  const board = await newBoard();
  const espctl = await adoptedAs('hall', board.address);
  const answer = board.routes.get('GET /config');
  let goOn = () => {};
  const held = new Promise<void>((resolve) => (goOn = resolve));
  board.routes.set('GET /config', (...request) => held.then(() => answer(...request)));
  const file = fleetFile('version: 1\ndevices: {hall: {settings: {brightness: 7}, preferences: {floor: 2}}}\n');
  const applying = espctl('fleet', 'apply', file, '--timeout', '1m');
  await until(() => board.requests.includes('GET /api/config'), 'the run to begin');
  await espctl('device', 'tag', 'hall', 'checked');
  await espctl('device', 'set', 'hall', '--address', '127.0.0.1:9', '--force');
  goOn();
  expect((await applying).code).toBe(0);
  expect(espctl.devices()).toMatchObject([
    {
      tags: ['checked'],
      address: '127.0.0.1:9',
      routes: { http: { url: 'http://127.0.0.1:9' } },
      preferences: { floor: 2 },
    },
  ]);
});

test('two devices can swap names, and a device that is away is exported from its record', async () => {
  const [one, two] = await Promise.all([newBoard(), newBoard()]);
  const file = (first: string, second: string) =>
    fleetFile(`version: 1
devices:
  ${first}: {address: ${one.address}, mac: ${macOf(one)}}
  ${second}: {address: ${two.address}, mac: ${macOf(two)}}
`);
  const espctl = newEspctl();
  await espctl('fleet', 'apply', file('a', 'b'));
  expect((await espctl.json('fleet', 'apply', file('b', 'a'))).json.results.map(changedKeys)).toEqual([
    ['name'],
    ['name'],
  ]);
  await two.stop();
  const { code, stdout } = await espctl('fleet', 'export');
  expect(code).toBe(5);
  expect(parse(stdout).devices).toEqual({
    a: { kind: 'oxrs', address: two.address, mac: macOf(two), tags: [] },
    b: expect.objectContaining({ mac: macOf(one), settings: {} }),
  });
});

describe('firmware', () => {
  const declaring = (version: string, source: string) =>
    fleetFile(
      `version: 1\ndefaults: {all: {firmware: {version: ${version}, source: "${source}"}}}\ndevices: {a: , b: }\n`,
    );

  test('it needs --yes, and is installed once', async () => {
    const { espctl, uploads } = await doorbells(2);
    const file = declaring('1.1.0', release('1.1.0').manifest);
    const plan = await espctl.json('fleet', 'plan', file, '-d', 'a');
    expect(plan.result.data.changes).toEqual([{ key: 'firmware', from: '1.0.0', to: '1.1.0' }]);
    expect(outcomes(await espctl.json('fleet', 'apply', file))).toEqual(['NEEDS_CONSENT', 'NEEDS_CONSENT']);
    expect(outcomes(await espctl.json('fleet', 'apply', file, '--yes'))).toEqual(['confirmed', 'confirmed']);
    expect(outcomes(await espctl.json('fleet', 'apply', file))).toEqual(['unchanged', 'unchanged']);
    expect([uploads(), espctl.devices()[0].firmware.version]).toEqual([[1, 1], '1.1.0']);
  });

  test('a source of another version is refused, or stops after one device where only installing shows it', async () => {
    const { espctl, uploads } = await doorbells(2);
    const { manifest, file } = release('1.1.0');
    const apply = async (source: string) =>
      outcomes(await espctl.json('fleet', 'apply', declaring('1.2.0', source), '-y'));
    expect(await apply(manifest)).toEqual(['BAD_INPUT', 'BAD_INPUT']);
    expect((await apply(file)).sort()).toEqual(['NOT_CONFIRMED', 'UNSAFE']);
    expect(uploads().sort()).toEqual([0, 1]);
  });
});

describe.runIf(hasPeers('mosquitto'))('with a broker that wants a login', () => {
  const users = { admin: 'planted-admin', hall: 'planted-hall' };

  test('no secret is exported, and broker settings wait for their password', async () => {
    const { port } = await startMosquitto({ users });
    const mqtt = { broker: '127.0.0.1', port, clientId: '001e10', username: 'admin', password: users.admin };
    const config = { apiToken: 'planted-token', label: 'http://u:planted-url@127.0.0.1/', brightness: 3 };
    const board = await newBoard({ mqtt: { ...mqtt, topicPrefix: 'home' }, config });
    const espctl = await adoptedAs('hall', board.address, '--broker', `mqtt://admin:${users.admin}@127.0.0.1:${port}`);
    const { text, file } = await exported(espctl);
    expect(text + (await espctl.json('fleet', 'export')).stdout).not.toContain('planted');
    expect(new Ajv().validate(FLEET_SCHEMA, parse(text))).toBe(true);
    expect(outcomes(await espctl.json('fleet', 'plan', file))).toEqual(['unchanged']);

    await wipe(board);
    const elsewhere = newEspctl({
      ESPCTL_SECRET_HALL_SETTING_APITOKEN: config.apiToken,
      ESPCTL_SECRET_HALL_SETTING_LABEL: config.label,
    });
    const refused = await elsewhere.json('fleet', 'apply', file);
    expect([refused.code, board.mqtt, board.config]).toEqual([4, undefined, config]);
    expect(refused.result.error.message).toContain(`ESPCTL_SECRET_ADMIN_AT_127_0_0_1_${port} is not set`);

    writeFileSync(file, text.replace(/fromEnv: ESPCTL_SECRET_ADMIN\w+/, 'fromFile: broker.secret'));
    writeFileSync(join(dirname(file), 'broker.secret'), `${users.admin}\r\n`);
    const applied = await elsewhere('fleet', 'apply', file, '--debug');
    expect([applied.code, board.mqtt]).toEqual([0, { ...mqtt, topicPrefix: 'home' }]);
    expect(applied.stdout + applied.stderr + elsewhere.stored('history.jsonl')).not.toContain('planted');
    expect((await exported(elsewhere)).text).toBe(text);
  });

  test("a device with a login of its own keeps it, and is never given espctl's password for it", async () => {
    const { port } = await startMosquitto({ users });
    const mqtt = { broker: '127.0.0.1', port, clientId: 'hall', username: 'hall', password: users.hall };
    const board = await newBoard({ mqtt });
    const espctl = await adoptedAs('hall', board.address, '--broker', `mqtt://admin:${users.admin}@127.0.0.1:${port}`);
    const { file } = await exported(espctl);
    expect(outcomes(await espctl.json('fleet', 'apply', file))).toEqual(['unchanged']);
    await wipe(board);
    const withOurs = espctl.withEnv({ ESPCTL_BROKER_PASSWORD: users.admin });
    expect([outcomes(await withOurs.json('fleet', 'apply', file)), posts(board)]).toEqual([['AUTH_REQUIRED'], []]);
    await espctl.withEnv({ [`ESPCTL_SECRET_HALL_AT_127_0_0_1_${port}`]: users.hall })('fleet', 'apply', file);
    expect([board.mqtt, espctl.devices()[0].routes.mqtt.broker]).toEqual([mqtt, `mqtt://admin@127.0.0.1:${port}`]);
  });
});

test('what cannot be mended is drift, and fails the device without holding the rest up', async () => {
  const board = await newBoard();
  const espctl = await adoptedAs('hall', board.address);
  const declaring = (entry: string) => fleetFile(`version: 1\ndevices:\n  hall: ${entry}\n`);
  const file = declaring('{firmware: 2.0, settings: {brightness: 4, apiToken: {fromEnv: TOKEN}}}');
  const plan = await espctl.json('fleet', 'plan', file);
  expect([plan.code, changedKeys(plan.result)]).toEqual([6, ['firmware', 'settings.brightness', 'settings.apiToken']]);
  expect(plan.stderr).toContain('TOKEN is not set');
  const { result } = await espctl.json('fleet', 'apply', file);
  expect(result.error.message).toMatch(/no source for 2\.0\. Already applied: settings\.brightness\./);
  expect(board.config).toEqual({ brightness: 4 });

  const twice = declaring(`{}\n  twin: {address: "localhost:${board.port}"}`);
  expect(outcomes(await espctl.json('fleet', 'apply', twice, '--concurrency', '1'))).toEqual([
    'unchanged',
    'BAD_INPUT',
  ]);
});
