import { beforeAll, describe, expect, it } from 'vitest';
import { adoptPayloadOf } from '../../../src/demo/oxrs/payload.js';
import { unsupported } from '../../../src/runtime/device-context.js';
import { newEspctl } from '../../support/cli.js';
import { tcpServer } from '../../support/servers.js';
import { KEYS } from '../../support/terminal.js';
import { newMac, startOxrs } from '../../support/virtual.js';
import { until } from '../../support/wait.js';

const espctl = newEspctl();
let hall;
let shed;

const selected = async (run) => (await run).json.results.map(({ device, outcome }) => `${device} ${outcome}`);
const lightOn = (...selectors) => espctl.json('light', 'on', ...selectors.flatMap((selector) => ['-d', selector]));

beforeAll(async () => {
  [hall, shed] = [await startOxrs(), await startOxrs()];
  const relay = await startOxrs({
    payload: adoptPayloadOf({ shortName: 'Relay', mac: newMac(), settings: {}, commands: {} }),
  });
  await espctl('adopt', hall.address, '--name', 'hall', '--tag', 'inside,Lights');
  await espctl('adopt', shed.address, '--name', 'shed', '--tag', 'lights');
  await espctl('adopt', relay.address, '--name', 'relay');
});

describe('--device', () => {
  it.each([
    [['HALL'], ['hall sent']],
    [
      ['h*', 'sh?d', 'hall'],
      ['hall sent', 'shed sent'],
    ],
    [['tag:lights'], ['hall sent', 'shed sent']],
    [['kind:oxrs'], ['hall sent', 'shed sent', 'relay skipped']],
    [['0200.00aa.0002'], ['shed sent']],
  ])('%j selects %j', async (selectors, results) => expect(await selected(lightOn(...selectors))).toEqual(results));

  it('passes over a device of a group that cannot do the job, but not one that was named', async () => {
    expect((await lightOn('all')).code).toBe(0);
    const { code, json } = await lightOn('hall', 'relay');
    expect(code).toBe(2);
    expect(json.results[1]).toMatchObject({ ok: false, outcome: 'skipped', reason: 'unsupported' });
  });

  it.each([
    ['', 'empty'],
    ['hal', 'Did you mean \\"hall\\"'],
    ['tag:none', 'No device matches'],
    ['kind:oxr', 'Did you mean \\"oxrs\\"'],
    ['relay', 'does not support'],
  ])('"%s" exits 2', async (selector, cause) => {
    expect(await lightOn(selector)).toMatchObject({ code: 2, stdout: expect.stringContaining(cause) });
  });

  it('names the broker as the fix when that is all that a device lacks', async () => {
    expect((await espctl.json('logs', '-d', 'hall')).json.error).toEqual({
      code: 'UNSUPPORTED',
      message: 'hall (oxrs) needs a broker for "logs".',
      hint: `Give it one: espctl adopt ${hall.address} --broker URL`,
    });
    expect((await lightOn('relay')).json.error.hint).toMatch(/^The device supports: /);
  });

  it('names the address as the fix for a device that is known only through its broker', () => {
    const device = { ...espctl.devices()[0], address: null, routes: { mqtt: { broker: 'mqtt://b', name: 'hall' } } };
    expect(unsupported(device, 'ota').hint).toBe('Adopt it by its address: espctl adopt ADDRESS.');
    expect(unsupported(device, 'ventilation').hint).toMatch(/^The device supports: /);
  });

  it('uses an address without storing it', async () => {
    const stranger = await startOxrs();
    expect(await selected(lightOn(stranger.address))).toEqual([`${stranger.address} sent`]);
    expect(stranger.commands).toHaveLength(1);
    expect(espctl.devices()).toHaveLength(3);
    expect(await selected(lightOn(hall.address))).toEqual(['hall sent']);
  });
});

describe('with no --device', () => {
  it('lists the candidates, and at a terminal asks', async () => {
    expect(await espctl('light', 'on')).toMatchObject({ code: 2, stderr: expect.stringContaining('hall, shed.') });
    const terminal = espctl.atTerminal('light', 'on');
    await terminal.answer('Which device?', KEYS.down + KEYS.enter);
    expect(await terminal.finished()).toMatchObject({ code: 0, text: expect.stringContaining('shed: strip1 is on') });
  });

  it.each(['ctrlC', 'ctrlD'])('exits 130 on %s at a prompt', async (key) => {
    const terminal = espctl.atTerminal('light', 'on');
    await terminal.answer('Which device?', KEYS[key]);
    expect((await terminal.finished()).code).toBe(130);
  });

  it('takes ESPCTL_DEVICE, then `device use`', async () => {
    await espctl('device', 'use', 'shed');
    expect(await selected(lightOn())).toEqual(['shed sent']);
    expect(await selected(espctl.withEnv({ ESPCTL_DEVICE: 'hall' }).json('light', 'on'))).toEqual(['hall sent']);
    expect((await espctl.withEnv({ ESPCTL_DEVICE: '' })('light', 'on')).code).toBe(2);
    await espctl('device', 'use', '--clear');
    expect((await lightOn()).code).toBe(2);
  });
});

describe('the shared flags', () => {
  it('--dry-run shows the request and sends nothing', async () => {
    const before = hall.commands.length;
    const { code, result } = await espctl.json('light', 'off', '-d', 'hall', '--dry-run');
    expect({ code, sent: hall.commands.length - before }).toEqual({ code: 0, sent: 0 });
    expect(result).toMatchObject({ ok: true, outcome: 'skipped', reason: 'dry-run' });
    expect(result.data.wouldSend).toEqual([
      `POST http://${hall.address}/api/command {"channels":[{"strip":1,"state":"off"}]}`,
    ]);
  });

  it('--strict fails what was only sent', async () => {
    const { code, json } = await espctl.json('light', 'on', '-d', 'hall', '--strict');
    expect(code).toBe(1);
    expect(json).toMatchObject({ ok: false, results: [{ ok: false, outcome: 'sent' }] });
  });

  it('--quiet prints failures only, and a mixed run exits 5', async () => {
    expect(await espctl('light', 'on', '-d', 'hall', '--quiet')).toMatchObject({ code: 0, stdout: '', stderr: '' });
    await shed.stop();
    const { code, stdout, stderr } = await espctl('light', 'on', '-d', 'tag:lights', '--quiet');
    expect({ code, stdout }).toEqual({ code: 5, stdout: '' });
    expect(stderr).toMatch(/^✘ shed: Cannot reach/);
    expect(stderr).not.toContain('may have taken effect');
  });

  it('a write that was cut off may have been applied, and is not sent again', async () => {
    let posts = 0;
    hall.routes.set('POST /command', () => {
      posts++;
      hall.restart();
      return { status: 204 };
    });
    const { code, result } = await lightOn('hall');
    expect({ code, posts }).toEqual({ code: 3, posts: 1 });
    expect(result.error).toMatchObject({ code: 'CONNECTION_LOST', maybeApplied: true });
  });

  it.each([
    ['SIGINT', 130],
    ['SIGTERM', 143],
  ])('%s exits %i, with one JSON document', async (signal, code) => {
    let isAsked = false;
    const silent = await tcpServer(() => (isAsked = true));
    const running = espctl.start('adopt', silent.address, '--timeout', '1m', '--json');
    await until(() => isAsked);
    expect(await running.stop(signal)).toMatchObject({ code, json: { ok: false } });
  });
});

describe('the registry commands', () => {
  it('list and show describe a device alike', async () => {
    const description = {
      name: 'hall',
      kind: 'oxrs',
      address: hall.address,
      mac: '02:00:00:AA:00:01',
      tags: ['inside', 'Lights'],
      firmware: { name: 'Virtual LED Controller', version: '1.0.0' },
      capabilities: expect.arrayContaining(['health', 'light']),
    };
    expect((await espctl.json('device', 'list')).json.data[0]).toMatchObject(description);
    expect((await espctl.json('device', 'show', 'hall')).json.data).toMatchObject(description);
  });

  it('draws box lines at a terminal only', async () => {
    expect((await espctl('device', 'list')).stdout).toMatch(/^NAME +KIND/);
    expect((await espctl.atTerminal('device', 'list', '-d', 'relay').finished()).text).toContain('│ relay');
  });

  it('forget takes a name, and --yes for several', async () => {
    expect((await espctl('device', 'forget')).code).toBe(2);
    expect((await espctl('device', 'forget', 'all')).code).toBe(2);
    expect((await espctl('device', 'forget', 'shed')).code).toBe(0);
    expect(espctl.devices().map(({ name }) => name)).toEqual(['hall', 'relay']);
    expect((await espctl('device', 'forget', 'all', '--yes')).code).toBe(0);
    expect(espctl.devices()).toEqual([]);
  });
});
