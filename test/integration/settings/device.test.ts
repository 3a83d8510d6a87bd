import { describe, expect, it } from 'vitest';
import { VirtualMuwerk } from '../../../src/demo/muwerk/device.js';
import { VirtualSmokeDetector } from '../../../src/demo/oxrs/smoke-detector.js';
import { setAccess } from '../../../src/services/device/records.js';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { afterFile, scratchFile } from '../../support/scratch.js';
import { freePort, httpServer } from '../../support/servers.js';
import { KEYS } from '../../support/terminal.js';
import { adoptedBoard, sessionIn, startBoard } from './support.js';

const OTHER_MAC = '02:00:00:00:00:02';

it('renames and tags', async () => {
  const { espctl } = await adoptedBoard();
  await espctl('adopt', (await startBoard({ mac: OTHER_MAC })).address, '--name', 'shed');
  expect((await espctl('device', 'rename', 'hall', 'SHED')).code).toBe(2);
  await espctl('device', 'rename', 'hall', 'Küche');
  await espctl('device', 'tag', 'all', 'old', 'inside,Old');
  await espctl('device', 'tag', 'outside', '-d', 'shed', '--remove', 'INSIDE');
  expect(espctl.devices()).toMatchObject([
    { name: 'Küche', tags: ['old', 'inside'] },
    { name: 'shed', tags: ['old', 'outside'] },
  ]);
});

it('takes a new address only when the same device answers there, or with --force', async () => {
  const { board, espctl } = await adoptedBoard();
  const move = (address: string, ...flags: string[]) =>
    espctl.json('device', 'set', 'hall', '--address', address, ...flags);
  const nowhere = `127.0.0.1:${await freePort()}`;
  expect((await move((await startBoard({ mac: OTHER_MAC })).address)).result.error.code).toBe('WRONG_DEVICE');
  expect((await move(nowhere)).code).toBe(3);
  expect(espctl.devices()[0].address).toBe(board.address);
  const { address } = await startBoard();
  expect((await move(address)).result.outcome).toBe('confirmed');
  expect(espctl.devices()).toMatchObject([{ address, routes: { http: { url: `http://${address}` } } }]);
  expect((await move(nowhere, '--force')).result).toMatchObject({ outcome: 'sent', data: { address: nowhere } });
});

it('keeps the credentials of two runs at once', async () => {
  const { espctl } = await adoptedBoard();
  const given = [{ password: 'open sesame' }, { otaPassword: 'over the air' }];
  await Promise.all(given.map((secrets) => setAccess(sessionIn(espctl), { secrets })));
  expect(Object.values(JSON.parse(espctl.stored('secrets.json')).devices)).toEqual([{ ...given[0], ...given[1] }]);
});

it('stores credentials only when the device takes them', async () => {
  const { board, espctl } = await adoptedBoard();
  const guarded = await httpServer(({ headers, url }, response) => {
    if (headers.authorization !== `Basic ${btoa('ann:open sesame')}`) response.statusCode = 401;
    response.end(JSON.stringify(url === '/api/adopt' ? board.payload : {}));
  });
  const logIn = (password: string) =>
    espctl(
      'device',
      'set',
      '--address',
      guarded.address,
      '--username',
      'ann',
      '--password-file',
      scratchFile('p', password),
    );
  expect([(await logIn('wrong')).code, espctl.stored('secrets.json')]).toEqual([4, '']);
  expect((await logIn('open sesame\r\n')).code).toBe(0);
  expect((await espctl('config', 'get')).code).toBe(0);
  await espctl('device', 'set', '--clear-credentials', '--force');
  expect(espctl.stored('secrets.json') + espctl.stored('registry.json')).not.toContain('sesame');
});

it('restarts once, returns only when the device is back, and without a broker has no proof', async () => {
  const { board, espctl, posts } = await adoptedBoard();
  expect((await espctl.json('device', 'restart', 'hall')).result.outcome).toBe('sent');
  expect([board.boots, posts()]).toEqual([2, ['POST /api/restart']]);
  expect((await espctl.json('device', 'command', 'restart')).result.outcome).toBe('sent');
  expect(board.boots).toBe(3);
});

it('fails when the device does not restart, or does not come back', async () => {
  const { board, espctl } = await adoptedBoard();
  const restart = async (timeout: string) =>
    (await espctl.json('device', 'restart', '--timeout', timeout)).result.error;
  board.routes.set('POST /restart', () => ({ status: 204 }));
  expect(await restart('30s')).toMatchObject({ code: 'NOT_CONFIRMED' });
  board.routes.set('POST /restart', () => board.stop());
  expect(await restart('3s')).toMatchObject({ code: 'TIMEOUT', maybeApplied: true });
});

it('resets only with --yes, and only the device that was adopted', async () => {
  const { board, espctl, posts } = await adoptedBoard({ config: { brightness: 1 } });
  const reset = async (...flags: string[]) => (await espctl.json('device', 'reset', ...flags)).result;
  const { network } = board.payload;
  expect((await reset('--yes')).error.code).toBe('USAGE');
  expect((await reset('--config')).error.code).toBe('NEEDS_CONSENT');
  board.payload.network = { ...network, mac: OTHER_MAC };
  expect((await reset('--config', '--yes', '--force')).error.code).toBe('WRONG_DEVICE');
  expect(posts()).toEqual([]);
  board.payload.network = { ...network, mode: 'wifi' };
  expect([(await reset('--config', '--yes')).outcome, board.config]).toEqual(['confirmed', undefined]);
  expect(await reset('--wifi', '--yes')).toMatchObject({ outcome: 'sent', note: expect.stringContaining('OXRS_WiFi') });
  expect(posts()).toEqual(['POST /api/resetConfig', 'POST /api/resetWifi']);
});

it('sends a command that fits the schema, and says that it is only sent', async () => {
  const { board, espctl } = await adoptedBoard();
  const send = (...args: string[]) => espctl.json('device', 'command', ...args);
  expect((await send('outputs[index=4].command=on')).result.outcome).toBe('sent');
  expect((await send('bep')).result.error.hint).toContain('Did you mean "beep"?');
  expect((await send()).result.error.hint).toContain('beep, outputs, restart');
  expect((await send('queryInputs', '--force', '--strict')).code).toBe(1);
  expect(board.commands).toEqual([{ outputs: [{ index: 4, command: 'on' }] }, { queryInputs: true }]);
});

it('needs --yes for a command that would sound an alarm', async () => {
  const { board, espctl } = await adoptedBoard();
  await sessionIn(espctl).store.update(({ devices }) => {
    devices.save({ ...devices.all[0], preferences: { smokeWiring: { test: 1 } } });
  });
  const { code, stderr } = await espctl('device', 'command', 'outputs[index=4].command=on');
  expect([code, stderr, board.commands]).toEqual([2, expect.stringContaining('sound the alarm on port 2'), []]);
});

it('asks for the command at a terminal', async () => {
  const { board, espctl } = await adoptedBoard();
  const terminal = espctl.atTerminal('device', 'command');
  await terminal.answer('Beep: (not set)', KEYS.enter);
  await terminal.answer('false', KEYS.enter);
  await terminal.answer('Beep: true', KEYS.up + KEYS.up + KEYS.enter);
  expect([(await terminal.finished()).code, board.commands]).toEqual([0, [{ beep: true }]]);
});

describe.runIf(hasPeers('mosquitto'))('through a broker', () => {
  it('restarts an OXRS device, and cannot reset it', async () => {
    const { port, url } = await startMosquitto();
    const board = await startBoard({ mqtt: { broker: '127.0.0.1', port, clientId: 'hall' } });
    const espctl = newEspctl({ ESPCTL_BROKER: url });
    await espctl('adopt', 'hall', '--kind', 'oxrs');
    expect([(await espctl.json('device', 'restart')).result.outcome, board.boots]).toEqual(['confirmed', 2]);
    expect((await espctl('device', 'reset', '--factory', '--yes')).stderr).toContain('needs HTTP');
  });

  it('does not interrupt a running motor by any command, unless --force', async () => {
    const { url } = await startMosquitto();
    const { device, on } = new VirtualSmokeDetector({ outputs: [{ index: 4, type: 'motor' }] });
    await device.start();
    afterFile(() => device.stop());
    const espctl = newEspctl({ ESPCTL_BROKER: url });
    await espctl('adopt', device.address);
    on.add(4);
    for (const words of [['restart'], ['command', 'restart=yes'], ['reset', '--config', '--yes']]) {
      expect((await espctl.json('device', ...words)).result.error.code).toBe('UNSAFE');
    }
    expect([(await espctl('device', 'restart', '--force')).code, device.boots]).toEqual([0, 2]);
  });

  it('restarts a muwerk device that has the Doctor, and no other', async () => {
    const { url } = await startMosquitto();
    const [plain, doctored] = ['plain', 'porch'].map(
      (client, n) => new VirtualMuwerk({ broker: url, client, mac: `02:00:00:00:01:0${n}`, ip: `127.0.1.${n + 1}` }),
    );
    let boots = 0;
    const reboot = () => doctored.stop().then(() => ++boots && doctored.start());
    doctored.mupplets.push({
      name: 'doctor',
      periodMicros: 100_000,
      receive: (topic) => topic === 'doctor/restart' && reboot(),
    });
    for (const device of [plain, doctored]) {
      await device.start();
      afterFile(() => device.stop());
    }
    const espctl = newEspctl({ ESPCTL_BROKER: url });
    await espctl('adopt', 'plain', 'porch', '--kind', 'muwerk');
    const { results } = (await espctl.json('device', 'restart', 'all')).json;
    expect(Object.fromEntries(results.map(({ device, outcome }) => [device, outcome]))).toEqual({
      plain: 'skipped',
      porch: 'confirmed',
    });
    expect(boots).toBe(1);
  });
});
