import { describe, expect, test } from 'vitest';
import { parseCondition } from '../../../src/services/watch/condition.js';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { startMuwerk, startOxrs } from '../../support/virtual.js';
import { until } from '../../support/wait.js';
import { adopted, oxrsOn, PATIENT, startWebNode } from './support.js';

test.each([
  ['t>25', 25.1, true],
  ['t > 25', 25, false],
  ['t>=-2.5', '-2.5', true],
  ['t<5', null, false],
  ['t<5', '', false],
  ['t!=5', null, false],
  ['t!=5', 6, true],
  ['t==3.0', 3, true],
  ['t=ON', true, true],
  ['t=false', 'off', true],
  ['t="a b"', 'A B', true],
  ['t=001e10', 1e10, false],
  ['t=[]', [], true],
])('%s of %j is %s', (text, value, isMet) => {
  expect(parseCondition(text).accepts(value)).toBe(isMet);
});

test.each(['', 't', '=1', 't=', 't=>1', 't>warm', 't>25,5', 'output:=1'])('%j is no condition', (text) => {
  expect(() => parseCondition(text)).toThrow(expect.objectContaining({ code: 'BAD_INPUT' }));
});

test('a type tells an input from the output of the same index', () => {
  const { concerns } = parseCondition('output:3=on');
  expect(['output', 'input'].map((type) => concerns({ type, name: '3', value: 'on' }))).toEqual([true, false]);
});

test('it blocks until a device is back, adopted or not, and until one has gone', async () => {
  const [device, espctl] = [await startOxrs(), newEspctl()];
  await adopted(espctl, device.address, '--name', 'hall');
  await device.stop();
  const waits = [espctl, newEspctl()].map((one) => one.start('wait', device.address, '--json', '--debug'));
  await until(() => waits.every(({ stderr }) => stderr.includes('/api/adopt')));
  expect(waits.map(({ code }) => code)).toEqual([undefined, undefined]);
  await device.start();
  for (const wait of waits)
    expect(await wait.finished()).toMatchObject({ code: 0, result: { data: { online: true } } });

  device.requests.length = 0;
  const leaving = espctl.start('wait', '--until', 'offline');
  await until(() => device.requests.length > 2);
  expect(leaving.code).toBeUndefined();
  await device.stop();
  expect(await leaving.finished()).toMatchObject({ code: 0, stdout: expect.stringContaining('hall: offline') });
});

test('when the time is up it exits 3 with the cause, and a try that it cut short does not count as offline', async () => {
  const [dead, hung, espctl] = [await startOxrs(), await startOxrs(), newEspctl()];
  await adopted(espctl, dead.address, hung.address);
  await dead.stop();
  hung.routes.set('GET /adopt', () => new Promise(() => {}));
  const [late, cut] = await Promise.all([
    espctl.json('wait', dead.address, '--timeout', '3s'),
    espctl.json('wait', hung.address, '--until', 'offline', '--timeout', '300ms'),
  ]);
  expect([late.code, late.result.error.message]).toEqual([3, expect.stringMatching(/not online within 3s.*refused/)]);
  expect(cut.code).toBe(3);
});

test('an entity that meets the condition already ends it at once, and a short pulse is not missed', async () => {
  const [node, espctl] = [await startWebNode(), newEspctl()];
  await adopted(espctl, `http://${node.address}`);
  const already = await espctl.json('wait', '--until', 'température<20', ...PATIENT);
  expect([already.code, already.result.data]).toMatchObject([0, { name: 'Température', unit: '°C' }]);

  const wait = espctl.start('wait', '--until', 'compressor=on', ...PATIENT);
  const relay = node.entities.find(({ name }) => name === 'Compressor');
  await until(() => {
    node.change(relay, { value: true, state: 'ON' });
    node.change(relay, { value: false, state: 'OFF' });
    return wait.code !== undefined;
  });
  expect([wait.code, wait.stdout]).toEqual([0, expect.stringContaining('Compressor is on')]);
});

describe.runIf(hasPeers('mosquitto'))('wait with a broker', () => {
  test('a light is asked, and a value that is only sent is awaited across a reboot', async () => {
    const mosquitto = await startMosquitto();
    const espctl = newEspctl({ ESPCTL_BROKER: mosquitto.url });
    const hall = await oxrsOn(mosquitto, 'hall');
    await startMuwerk({ broker: mosquitto.url, client: 'porch' });
    await adopted(espctl, hall.address);
    await adopted(espctl, 'porch', '--kind', 'muwerk');
    expect((await espctl('wait', 'porch', '--until', 'light=off', ...PATIENT)).code).toBe(0);

    const wait = espctl.start('wait', 'hall', '--until', 'temperature>25', '--json', '--debug');
    await until(() => hall.publish('telemetry', { temperature: 20 }) ?? wait.stderr.includes('< tele/hall'));
    hall.restart();
    await until(
      () => (hall.boots > 1 && void hall.publish('telemetry', { temperature: 26 })) || wait.code !== undefined,
    );
    expect([wait.code, wait.result.data]).toEqual([0, { name: 'temperature', value: 26 }]);
  });
});
