import { describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { scratchFolder } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { adoptedAs, fleetFile, macOf, newBoard, outcomes } from './support.js';

const on = ({ port }, clientId: string, more = {}) => ({ mqtt: { broker: '127.0.0.1', port, clientId, ...more } });
const declaring = ({ url }, devices: object) => fleetFile(JSON.stringify({ version: 1, broker: url, devices }));

describe.runIf(hasPeers('mosquitto'))('changing broker settings', () => {
  test('a board that answers 204 and changes nothing is not confirmed, and its record stays true', async () => {
    const [old, other] = await Promise.all([startMosquitto(), startMosquitto()]);
    const board = await newBoard(on(old, 'hall'));
    const espctl = await adoptedAs('hall', board.address, '--broker', old.url);
    const folder = scratchFolder();
    await espctl('fleet', 'backup', folder);
    await espctl('adopt', board.address, '--client-id', 'later');
    board.routes.set('POST /mqtt', () => ({ status: 204 }));
    for (const command of [
      ['adopt', board.address, '--move', '--broker', other.url],
      ['fleet', 'apply', declaring(old, { hall: { topicPrefix: 'home' } })],
      ['fleet', 'restore', folder],
    ]) {
      expect(outcomes(await espctl.json(...command))).toEqual(['NOT_CONFIRMED']);
      expect(espctl.devices()[0].routes.mqtt).toEqual({ broker: old.url, name: 'later' });
    }
    expect(await (await old.spy()).heard('stat/later/lwt')).toBe('{"online":true}');
  });

  test('a board that stores the settings and keeps its old connection is not confirmed', async () => {
    const [old, other] = await Promise.all([startMosquitto(), startMosquitto()]);
    const board = await newBoard(on(old, 'hall'));
    board.routes.set('POST /mqtt', (body) => {
      board.mqtt = JSON.parse(`${body}`);
      return { status: 204 };
    });
    const adopt = (...flags: string[]) => newEspctl().json('adopt', board.address, '--move', ...flags);
    expect(outcomes(await adopt('--broker', other.url))).toEqual(['sent']);
    expect(outcomes(await adopt('--broker', old.url, '--client-id', 'new', '--timeout', '3s'))).toEqual([
      'NOT_CONFIRMED',
    ]);
  });

  test.each(['1', '2'])('swapping two client ids, %s at a time, keeps both last wills', async (concurrency) => {
    const mosquitto = await startMosquitto();
    const [one, two] = [await newBoard(on(mosquitto, 'a')), await newBoard(on(mosquitto, 'b'))];
    const file = declaring(mosquitto, {
      one: { address: one.address, clientId: 'b' },
      two: { address: two.address, clientId: 'a' },
    });
    const run = await newEspctl().json('fleet', 'apply', file, '--concurrency', concurrency);
    expect(outcomes(run)).toEqual(['confirmed', 'confirmed']);
    await until(() => one.link.isConnected && two.link.isConnected, 'both boards to be connected');
    const spy = await mosquitto.spy();
    for (const [id, board] of Object.entries({ a: two, b: one })) {
      expect(await spy.heard(`stat/${id}/lwt`)).toBe('{"online":true}');
      expect(await spy.heard(`stat/${id}/adopt`)).toContain(macOf(board));
    }
  });

  test('two runs that change one board at once lose nothing', async () => {
    const mosquitto = await startMosquitto();
    const board = await newBoard(on(mosquitto, 'hall'));
    const espctl = await adoptedAs('hall', board.address, '--broker', mosquitto.url);
    await Promise.all(['--topic-prefix', '--topic-suffix'].map((flag) => espctl('adopt', board.address, flag, 'x')));
    expect(board.mqtt).toMatchObject({ topicPrefix: 'x', topicSuffix: 'x' });
  });

  test('an export of two boards with one client id can be read', async () => {
    const mosquitto = await startMosquitto();
    const boards = [await newBoard(on(mosquitto, 'twin')), await newBoard(on(mosquitto, 'twin'))];
    const espctl = await adoptedAs('one', boards[0].address, '--broker', mosquitto.url);
    await espctl('adopt', boards[1].address, '--name', 'two', '--broker', mosquitto.url);
    const { stdout, stderr } = await espctl('fleet', 'export');
    expect(stderr).toContain('two: Its client id is left out');
    const plan = await espctl.json('fleet', 'plan', fleetFile(stdout));
    expect(plan.json.results.map(({ ok }) => ok)).toEqual([true, true]);
  });
});
