import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { appendHistory, readHistory } from '../../../src/store/history.js';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { scratchFolder } from '../../support/scratch.js';
import { adoptedAs, macOf, newBoard, outcomes, posts, wipe } from './support.js';

async function backedUp(options: object, ...flags: string[]) {
  const board = await newBoard(options);
  const espctl = await adoptedAs('hall', board.address, '--tag', 'up', ...flags);
  const folder = join(scratchFolder(), 'backups');
  const backUp = async (...more: string[]) => outcomes(await espctl.json('fleet', 'backup', folder, ...more));
  expect(await backUp()).toEqual(['confirmed']);
  const file = join(folder, 'hall.backup.yaml');
  return { board, espctl, folder, file, backUp, text: readFileSync(file, 'utf8') };
}

test('a backup is stable, and outlives a device that is away or wiped', async () => {
  const { board, espctl, folder, file, backUp, text } = await backedUp({ config: { units: 'c', brightness: 5 } });
  board.config = { brightness: 5, units: 'c' };
  expect(await backUp()).toEqual(['unchanged']);
  await wipe(board);
  expect(await backUp()).toEqual(['UNSAFE']);
  await board.stop();
  expect(await backUp('--force')).toEqual(['UNREACHABLE']);
  expect([readFileSync(file, 'utf8'), readdirSync(folder)]).toEqual([text, ['hall.backup.yaml']]);
  await board.start();
  expect(outcomes(await espctl.json('fleet', 'restore', folder))).toEqual(['confirmed']);
  expect(board.config).toEqual({ brightness: 5, units: 'c' });
});

test('restoring erases a later setting only with --yes, and keeps a secret and a later name', async () => {
  const config = { brightness: 5, apiToken: 'planted-token' };
  const { board, espctl, folder, text } = await backedUp({ config });
  expect(text).not.toContain('planted');
  await espctl('device', 'rename', 'hall', 'lobby');
  board.config = { ...config, brightness: 6, label: 'later' };
  expect([outcomes(await espctl.json('fleet', 'restore', folder)), posts(board)]).toEqual([['NEEDS_CONSENT'], []]);
  const run = await espctl.json('fleet', 'restore', folder, '-d', 'lobby', '--yes');
  expect([run.result.device, board.config]).toEqual(['lobby', config]);
});

test('a damaged backup, or one of a later format, is reported and kept', async () => {
  const { espctl, folder, file, backUp } = await backedUp({});
  writeFileSync(file, 'version: 1\ndevices: [');
  expect(await backUp()).toEqual(['UNSAFE']);
  expect(outcomes(await espctl.json('fleet', 'restore', folder))).toEqual(['BAD_INPUT']);
  writeFileSync(file, 'version: 2\n');
  expect([await backUp('--force'), readFileSync(file, 'utf8')]).toEqual([['STORE_TOO_NEW'], 'version: 2\n']);
});

describe.runIf(hasPeers('mosquitto'))('--replace', () => {
  test.each(['an adopted board', 'a new board at the old address'])(
    'gives %s name, topics and settings',
    async (how) => {
      const { port } = await startMosquitto({ users: { home: 'planted-broker' } });
      const mqtt = {
        broker: '127.0.0.1',
        port,
        clientId: '001e10',
        topicSuffix: 'x',
        username: 'home',
        password: 'planted-broker',
      };
      const url = `mqtt://home:planted-broker@127.0.0.1:${port}`;
      const { board, espctl, folder, text } = await backedUp({ mqtt, config: { brightness: 5 } }, '--broker', url);
      expect(text).not.toContain('planted');
      const replace = (device: string, cli = espctl) =>
        cli.json('fleet', 'restore', folder, '--replace', 'hall', '-d', device);
      const isAdopted = how === 'an adopted board';
      if (!isAdopted) await board.stop();
      const spare = await newBoard(isAdopted ? {} : { port: board.port });
      if (isAdopted) {
        await espctl('adopt', spare.address, '--name', 'spare', '--no-broker');
        expect([(await replace('spare')).json.error.code, posts(spare)]).toEqual(['UNSAFE', []]);
        await board.stop();
      } else expect([(await replace(spare.address, newEspctl())).code, spare.mqtt]).toEqual([4, undefined]);

      expect(outcomes(await replace(isAdopted ? 'spare' : spare.address))).toEqual(['confirmed']);
      expect([spare.mqtt, spare.config]).toEqual([mqtt, { brightness: 5 }]);
      expect(espctl.devices()).toMatchObject([
        { name: 'hall', tags: ['up'], mac: macOf(spare), routes: { mqtt: { name: '001e10' } } },
      ]);
      expect(outcomes(await replace(spare.address))).toEqual(['unchanged']);
    },
  );
});

describe('history', () => {
  const entry = (device: string, more = {}) => ({
    time: new Date().toISOString(),
    command: 'light on',
    device,
    outcome: 'confirmed',
    sent: ['on'],
    ...more,
  });

  test('it filters, knows devices that are gone, and passes over a line that was cut short', async () => {
    const espctl = newEspctl();
    appendHistory(espctl.home, entry('old', { time: '2020-01-01T00:00:00.000Z' }));
    appendFileSync(join(espctl.home, 'history.jsonl'), '{"version":1,"time":"20');
    appendHistory(
      espctl.home,
      entry('hall', { outcome: 'failed', error: { code: 'TIMEOUT', message: 'No\u001b[2J' } }),
    );
    appendHistory(espctl.home, entry('shed'));
    const filters = [[], ['--since', '1h'], ['--failed'], ['-n', '1'], ['-d', 'H*']];
    const runs = await Promise.all(filters.map((flags) => espctl.json('history', ...flags)));
    const names = runs.map(({ json }) => json.data.map(({ device }) => device).join());
    expect(names).toEqual(['old,hall,shed', 'hall,shed', 'hall', 'shed', 'hall']);
    expect((await espctl('history')).stdout).toMatch(/hall +light on +failed +No\\u001b/);
  });

  test('it follows a device through a rename', async () => {
    const { espctl } = await backedUp({});
    await espctl('device', 'rename', 'hall', 'landing');
    const { json } = await espctl.json('history', '-d', 'landing', '-n', '2');
    expect(json.data.map(({ command }) => command)).toEqual(['fleet backup', 'device rename']);
  });

  test('it is bounded, and keeps the latest', () => {
    const home = scratchFolder();
    for (let number = 0; number < 100; number++)
      appendHistory(home, entry(`d${number}`, { sent: ['x'.repeat(100_000)] }));
    const kept = readHistory(home);
    expect([kept.length < 45, kept.at(-1).device]).toEqual([true, 'd99']);
  });
});
