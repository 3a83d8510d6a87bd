import { readFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import { VirtualWebNode } from '../../../src/demo/esphome/web-node.js';
import { VirtualMuwerk } from '../../../src/demo/muwerk/device.js';
import { chipOf } from '../../../src/drivers/esphome/installed.js';
import { newEspctl } from '../../support/cli.js';
import { BUILD_TIMEOUT_MS, buildHostProgram, FIRMWARE_ENV, startFirmware } from '../../support/firmware.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { afterFile, scratchFile } from '../../support/scratch.js';
import { freePort, httpServer } from '../../support/servers.js';
import { hasStockEsphome, STOCK, startStockEsphome } from '../../support/stock-esphome.js';
import { never, until } from '../../support/wait.js';
import { esp32App, esp8266App } from '../flash/images.js';
import { arduinoListener, esphomeListener } from './listeners.js';
import { doorbells } from './rig.js';

const APP = esp32App();
const app = () => scratchFile('app.bin', APP);

/** A program that reports other things, with no second compile. Each new text is as long as the old. */
function edited(program: string, ...changes: [string | RegExp, string][]) {
  const text = changes.reduce((all, [from, to]) => all.replaceAll(from, to), readFileSync(program, 'latin1'));
  return scratchFile('program', Buffer.from(text, 'latin1'));
}
const BUILD_TIME = /\d{4}-\d\d-\d\d \d\d:\d\d:\d\d [+-]\d{4}/g;
const ANOTHER_TIME = '2020-02-02 02:02:02 +0000';

describe.runIf(hasStockEsphome())("ESPHome's host build", () => {
  test('takes a new version and a new build, with its password', { timeout: BUILD_TIMEOUT_MS }, async () => {
    const node = await startStockEsphome({ otaPassword: 'open sesame' });
    const espctl = await node.adopted();
    const next = edited(node.program, [`${STOCK.version}\0`, '7.7.8\0']);
    const update = (file: string, password: string, ...flags: string[]) =>
      espctl.withEnv({ ESPCTL_OTA_PASSWORD: password }).json('ota', 'update', file, '--yes', ...flags);
    const port = ['--port', `${node.otaPort}`];

    const refused = await update(next, 'wrong', ...port);
    expect([refused.code, refused.result.error.code]).toEqual([4, 'AUTH_FAILED']);
    expect((await update(app(), 'open sesame', ...port)).result.error.message).toContain('a program on a computer');
    const done = await update(next, 'wrong', ...port, '--ota-password-file', scratchFile('password', 'open sesame\n'));
    expect(done.result).toMatchObject({ outcome: 'confirmed', data: { from: STOCK.version, version: '7.7.8' } });
    expect(readFileSync(node.program).equals(readFileSync(next))).toBe(true);
    expect((await update(next, 'open sesame')).result.outcome).toBe('unchanged');

    const rebuilt = await update(edited(next, [BUILD_TIME, ANOTHER_TIME]), 'open sesame');
    expect(rebuilt.result).toMatchObject({ outcome: 'confirmed', data: { version: '7.7.8', build: ANOTHER_TIME } });
    const other = await update(edited(next, [STOCK.project, 'acme.other']), 'open sesame');
    expect(other.result.error.hint).toContain('--allow-other-product');
  });
});

test.each([
  ['esp32-c3-devkitm-1', { chip: 'ESP32-C3' }],
  ['seeed_xiao_esp32s3', { chip: 'ESP32-S3' }],
  ['d1_mini', { chip: 'ESP8266' }],
  ['nodemcuv2', { chip: 'ESP8266' }],
  ['nodemcu-32s', {}],
  ['wemos_d1_mini32', {}],
  ['esp32cam', { chipLine: 'ESP32' }],
])('the board %s tells %o', (board, told) => {
  expect(chipOf(board)).toEqual(told);
});

describe.runIf(hasPeers('esphome'))('the bundled firmware', () => {
  beforeAll(async () => {
    for (const profile of ['minimal', 'smoke-detector']) await buildHostProgram(profile);
  }, BUILD_TIMEOUT_MS);

  test('goes back to an older program, and forward to its profile, behind its password', async () => {
    const device = await startFirmware('minimal');
    const espctl = newEspctl({ ...FIRMWARE_ENV, ESPCTL_PASSWORD: 'open sesame' });
    expect(await device.post('/api/password', { password: 'open sesame' })).toEqual({ status: 204 });
    expect(await espctl('adopt', device.address)).toMatchObject({ code: 0 });
    const { version } = espctl.devices()[0].firmware;
    const older = edited(await buildHostProgram('minimal'), [`${version}\0`, '0.0.1\0'], [BUILD_TIME, ANOTHER_TIME]);
    const update = async (...args: string[]) => (await espctl.json('ota', 'update', ...args, '--yes')).result;

    expect(await update(older, '--allow-downgrade')).toMatchObject({
      outcome: 'confirmed',
      data: { version: '0.0.1' },
    });
    expect(await update('minimal')).toMatchObject({ outcome: 'confirmed', data: { from: '0.0.1', version } });
    expect(await update('minimal')).toMatchObject({ outcome: 'unchanged' });
  });

  test('is not updated during an alarm, unless forced', async () => {
    const device = await startFirmware('smoke-detector');
    const espctl = newEspctl();
    expect(await espctl('adopt', device.address)).toMatchObject({ code: 0 });
    await device.drive({ in9: 0 });
    await until(async () => (await espctl('smoke', 'status')).code === 6);
    const rebuilt = edited(await buildHostProgram('smoke-detector'), [BUILD_TIME, ANOTHER_TIME]);
    expect((await espctl.json('ota', 'update', rebuilt, '--yes')).result.error.code).toBe('UNSAFE');
    expect((await espctl.json('ota', 'update', rebuilt, '--yes', '--force')).result.outcome).toBe('confirmed');
  });
});

/** Answers a form with `verdict`, and is then away for one request, as a device that restarts. */
function formTaker(verdict: () => string) {
  const forms: Buffer[] = [];
  let isRestarting = false;
  const take = (request, response) => {
    if (isRestarting) {
      isRestarting = false;
      return Boolean(response.destroy());
    }
    if (request.url !== '/update') return false;
    buffer(request).then((form) => {
      forms.push(form);
      isRestarting = !/fail/i.test(verdict());
      response.end(verdict());
    });
    return true;
  };
  return { forms, take };
}

describe.concurrent('a web form', () => {
  test("ESPHome's is used when the native port is closed, and a 200 may be a failure", async () => {
    let verdict = 'Update Failed!';
    const { forms, take } = formTaker(() => verdict);
    const node = await new VirtualWebNode().start();
    afterFile(() => node.stop());
    node.intercept = take;
    const args = ['ota', 'update', app(), '-d', `http://${node.address}`, '--port', `${await freePort()}`, '--yes'];
    const espctl = newEspctl();
    expect(await espctl(...args, '--via', 'native')).toMatchObject({ code: 3 });
    expect(await espctl(...args)).toMatchObject({ code: 1, stderr: expect.stringContaining('Update Failed!') });
    verdict = 'Update Successful!';
    expect((await espctl.json(...args)).result.outcome).toBe('sent');
    expect(forms.map((form) => form.includes(APP))).toEqual([true, true]);
  });

  test("the ventilation bridge's says OK or FAIL, and needs no broker", async () => {
    let verdict = 'FAIL';
    const { forms, take } = formTaker(() => verdict);
    const page = "<form method='POST' id='upload_form'><input type='file' name='update'></form>";
    const bridge = await httpServer((request, response) => take(request, response) || response.end(page));
    const espctl = newEspctl();
    expect(await espctl('adopt', bridge.url, '--kind', 'comfoair')).toMatchObject({ code: 0 });
    const update = (file: string, ...flags: string[]) => espctl.json('ota', 'update', file, '--yes', ...flags);
    expect((await update(scratchFile('app.bin', esp8266App()))).code).toBe(2);
    expect((await update(app())).result.error.code).toBe('REFUSED');
    verdict = 'OK';
    expect(await update(app(), '--strict')).toMatchObject({ code: 1, result: { outcome: 'sent' } });
    expect(forms.map((form) => form.includes(APP))).toEqual([true, true]);
  });
});

describe.runIf(hasPeers('mosquitto')).concurrent('through a broker', () => {
  test('muwerk is sent its image, and --force reaches one that a failed transfer has silenced', async () => {
    const broker = await startMosquitto();
    const board = await new VirtualMuwerk({ broker: broker.url, client: 'porch' }).start();
    afterFile(() => board.stop());
    const restart = async () => {
      await board.stop();
      setTimeout(() => board.start(), 600);
    };
    const { port, images } = await arduinoListener({ password: 'secret', onInstalled: restart });
    const espctl = newEspctl({ ESPCTL_BROKER: broker.url, ESPCTL_OTA_PASSWORD: 'secret' });
    expect(await espctl('adopt', 'porch', '--kind', 'muwerk')).toMatchObject({ code: 0 });
    const update = async (...flags: string[]) => (await espctl.json('ota', 'update', app(), '--yes', ...flags)).result;

    expect(await update('--port', `${port}`)).toMatchObject({
      outcome: 'sent',
      note: expect.stringContaining('no version'),
    });
    await board.stop();
    expect((await update()).error.hint).toContain('--force');
    expect((await update('--force')).outcome).toBe('sent');
    expect(images.map((image) => image.equals(APP))).toEqual([true, true]);
  });

  test('an ESPHome node that is known only there is sent its image encrypted, at the address that it tells', async () => {
    const broker = await startMosquitto();
    const spy = await broker.spy('unused');
    const node = { name: 'attic', ip: '127.0.0.1', mac: '020000000507', platform: 'ESP8266', version: '2026.9.0' };
    const answer = () => void spy.publish('esphome/discover/attic', JSON.stringify(node));
    await spy.client.subscribe('esphome/ping/attic', answer, never);
    const key = Buffer.alloc(32, 7).toString('base64');
    const onInstalled = () => Object.assign(node, { version: '2026.10.0' });
    const { port, uploads } = await esphomeListener({ key, features: [0x48, 0x05], onInstalled });
    const espctl = newEspctl({ ESPCTL_BROKER: broker.url, ESPCTL_KEY: key });
    expect(await espctl('adopt', 'attic', '--kind', 'esphome')).toMatchObject({ code: 0 });
    const packed = scratchFile('app.bin.gz', gzipSync(esp8266App()));
    const { result } = await espctl.json('ota', 'update', packed, '--port', `${port}`, '--yes');
    expect(result).toMatchObject({ outcome: 'confirmed', data: { from: '2026.9.0', version: '2026.10.0' } });
    expect(uploads[0].image).toEqual(esp8266App());
  });

  test('logs follows an OXRS device through a restart, and keeps its text harmless', async () => {
    const broker = await startMosquitto();
    const { espctl, device } = await doorbells(1, { mqtt: { broker: '127.0.0.1', port: broker.port } });
    const [json, text] = [espctl.start('logs', '--json'), espctl.start('logs')];
    const say = async (line: string, seen: string) => {
      await until(() => device.publish('log', line) ?? [json, text].every(({ stdout }) => stdout.includes(seen)));
    };
    await say('[smok] invalid index\x1b[2J\r', 'invalid index');
    expect(json.lines).toContainEqual(
      expect.objectContaining({ type: 'log', device: 'a', tag: 'smok', message: 'invalid index\x1b[2J' }),
    );
    expect(text.stdout).toContain('a [smok] invalid index\\u001b[2J');

    device.restart();
    await json.shows('"gap"');
    await say('back again', 'back again');
    expect(json.lines.map(({ type }) => type).filter((type) => type !== 'log')).toEqual(['lost', 'gap']);
  });
});
