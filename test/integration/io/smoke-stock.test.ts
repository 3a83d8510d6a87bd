import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { VirtualOxrs } from '../../../src/demo/oxrs/device.js';
import { VirtualSmokeDetector } from '../../../src/demo/oxrs/smoke-detector.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { hasSamples, samplePath } from '../../support/samples.js';
import { freePort } from '../../support/servers.js';
import { until } from '../../support/wait.js';
import { adopted, lineOf } from './support.js';

const timer = (index: number, timerSeconds: number) => ({ index, type: 'timer', timerSeconds });
const MOTORS = [
  { index: 4, type: 'motor', interlockIndex: 5 },
  { index: 5, type: 'motor', interlockIndex: 4 },
];
const TEST = ['smoke', 'test', '--port', '1', '--channel', '1', '--yes'];
const sample = (name: string) => JSON.parse(readFileSync(samplePath('oxrs', name), 'utf8'));

describe.runIf(hasPeers('mosquitto'))('stock OXRS firmware', () => {
  let mosquitto: Awaited<ReturnType<typeof startMosquitto>>;
  let devices = 0;
  beforeAll(async () => {
    mosquitto = await startMosquitto();
  });

  async function join(device: VirtualOxrs, hasBroker = true) {
    await device.start();
    onTestFinished(() => device.stop());
    const id = `board${++devices}`;
    return { id, espctl: await adopted(device.address, ...(hasBroker ? [mosquitto.url, '--client-id', id] : [])) };
  }

  async function detector(config?: object, { hasBroker = true, payload = undefined } = {}) {
    const board = new VirtualSmokeDetector(config, payload);
    const switched = () =>
      board.device.commands.flatMap(({ outputs }) => outputs).filter((one) => one.command === 'on');
    return { board, switched, ...(await join(board.device, hasBroker)) };
  }

  test('a channel is stored only by a command that succeeds', async () => {
    const outputs = [1, 2].map((index) => ({ index, type: 'timer', timerSeconds: 1 }));
    const { espctl } = await detector({ outputs });
    const needsChannel = async (cli, signal: string) =>
      (await cli('smoke', signal, '--port', '1', '--dry-run')).stderr.includes('does not know which channel');
    const wrong = await espctl.json('smoke', 'test', '--port', '1', '--channel', '2', '--timeout', '2s', '--yes');
    expect([wrong.result.ok, await needsChannel(espctl, 'test')]).toEqual([false, true]);
    const refused = await espctl.json('smoke', 'hush', '--port', '2', '--channel', '2', '--yes');
    expect([refused.result.error.code, await needsChannel(espctl, 'hush')]).toEqual(['UNSAFE', true]);

    const blind = (await detector({ outputs }, { hasBroker: false })).espctl;
    expect([(await blind(...TEST, '--strict')).code, await needsChannel(blind, 'test')]).toEqual([1, true]);
    expect([(await blind(...TEST)).code, await needsChannel(blind, 'test')]).toEqual([0, false]);
  });

  test('status is unknown and never clear, and a probe finds an alarm without changing a type', async () => {
    const config = {
      inputs: [
        { index: 6, type: 'switch' },
        { index: 9, type: 'toggle' },
      ],
    };
    const { board, espctl, id } = await detector(config);
    const spy = await mosquitto.spy(`conf/${id}`);
    board.sound(2);
    const blind = await espctl('smoke', 'status');
    expect(blind.code).toBe(3);
    expect(blind.stdout).toMatch(/^\? .*unknown on ports 1-2, 4-16/);
    expect((await espctl('smoke', 'status', '--strict')).code).toBe(3);
    expect((await espctl('smoke', 'status', '--port', '3')).code).toBe(2);
    await espctl('smoke', 'status', '--probe', '--dry-run');
    expect(spy.messages).toEqual([]);

    const probed = await espctl('smoke', 'status', '--probe');
    expect(probed.code).toBe(6);
    expect(probed.stdout).toContain('ALARM on port 2; unknown on ports 1, 4-16');
    expect(JSON.parse(spy.messages[0].payload).inputs.slice(0, 3)).toEqual([
      { index: 3, type: 'contact' },
      { index: 6, type: 'switch' },
      { index: 12, type: 'contact' },
    ]);
    expect(board.device.config).toEqual(config);
  });

  test('an alarm is exit 6 beside a board that cannot be probed, and one with no input for an alarm', async () => {
    const { board, espctl } = await detector();
    const buttons = Array.from({ length: 16 }, (_, offset) => ({ index: 3 * offset + 3, type: 'button' }));
    for (const [at, [name, config]] of Object.entries({ shed: {}, doorbells: { inputs: buttons } }).entries()) {
      const payload = await (await fetch(`http://${board.device.address}/api/adopt`)).json();
      const { device } = new VirtualSmokeDetector(config, { ...payload, network: { mac: `02:00:00:00:04:0${at}` } });
      await device.start();
      onTestFinished(() => device.stop());
      expect((await espctl('adopt', device.address, '--name', name)).code).toBe(0);
    }
    board.sound(2);
    const { code, json } = await espctl.json(...'smoke status --probe -d hall -d shed -d doorbells'.split(' '));
    expect(json.results).toMatchObject([
      { data: { state: 'alarm' } },
      { data: { state: 'unknown' }, note: expect.stringContaining('no broker') },
      { error: { code: 'REFUSED' } },
    ]);
    expect(code).toBe(6);
  });

  test('watch reports an alarm once, and a lost device', async () => {
    const { board, espctl, id } = await detector();
    const watch = espctl.start('smoke', 'watch', '--json');
    await lineOf(watch, { type: 'status', state: 'unknown' });
    const spy = await mosquitto.spy(`stat/${id}`);
    board.sound(4);
    await spy.publish(`conf/${id}`, '{"inputs":[{"index":12,"type":"contact"}]}');
    await until(() => spy.messages.length === 2);
    board.sound(4, false);
    await lineOf(watch, { type: 'clear', port: 4 });
    await board.device.stop();
    await lineOf(watch, { type: 'lost' });
    expect(watch.lines.map(({ type }) => type)).toEqual(['status', 'alarm', 'clear', 'lost']);
  });

  test('watch hears the alarm that a device reports as it boots, after a quick restart or a long one', async () => {
    const { board, espctl, id } = await detector();
    const watch = espctl.start('smoke', 'watch', '--json');
    await lineOf(watch, { type: 'status' });
    const { publish } = await mosquitto.spy(`stat/${id}`);
    const will = (online: boolean) => publish(`stat/${id}/lwt`, JSON.stringify({ online }), true);
    await will(false);
    await lineOf(watch, { type: 'lost' });
    await will(true);
    board.sound(4);
    await lineOf(watch, { type: 'alarm', port: 4 });
    await lineOf(watch, { type: 'gap' });

    await board.device.stop();
    await delay(2000);
    await board.device.start();
    await board.device.link.announced;
    board.sound(5);
    await lineOf(watch, { type: 'alarm', port: 5 });
  });

  test.for(['prefix', 'broker'])('watch does not listen in vain to a device that has another %s', async (change) => {
    const { board, espctl, id } = await detector();
    const moved = change === 'prefix' ? { topicPrefix: 'house' } : { port: (await startMosquitto()).port };
    const body = JSON.stringify({ broker: '127.0.0.1', port: mosquitto.port, clientId: id, ...moved });
    await fetch(`http://${board.device.address}/api/mqtt`, { method: 'POST', body });
    await board.device.link.announced;
    const { code, json } = await espctl.json('smoke', 'watch', '--for', '100ms', '--timeout', '3s');
    expect([code, json.error.message]).toEqual([
      3,
      `The device no longer publishes on stat/${id} at its recorded broker.`,
    ]);
  });

  test('watch hears a device that knows the same broker by another port', async () => {
    const port = await freePort();
    const twoDoors = await startMosquitto({ config: [`listener ${port} 127.0.0.1`] });
    const { device } = new VirtualSmokeDetector();
    await device.start();
    onTestFinished(() => device.stop());
    const espctl = await adopted(device.address, twoDoors.url);
    const body = JSON.stringify({ broker: '127.0.0.1', port });
    await fetch(`http://${device.address}/api/mqtt`, { method: 'POST', body });
    await device.link.announced;
    expect((await espctl('smoke', 'watch', '--for', '100ms')).code).toBe(0);
  });

  test('test refuses a plain relay, and makes it a timer when told to, keeping the other settings', async () => {
    const { board, espctl, switched } = await detector({ temperatureUpdateSeconds: 5, outputs: MOTORS });
    expect(await espctl(...TEST)).toMatchObject({ code: 1, stderr: expect.stringContaining('--set-timer') });
    expect(switched()).toEqual([]);

    expect((await espctl.json(...TEST, '--set-timer', '--pulse', '200ms')).result.outcome).toBe('confirmed');
    expect(board.device.config).toEqual({ temperatureUpdateSeconds: 5, outputs: [...MOTORS, timer(1, 1)] });
    expect(switched()).toEqual([{ index: 1, type: 'timer', command: 'on' }]);
    expect(board.on.size).toBe(0);
  });

  test('at a terminal the timer is offered', async () => {
    const { board, espctl } = await detector();
    const terminal = espctl.atTerminal(...TEST, '--pulse', '200ms');
    await terminal.answer('Make output 1 a timer of 1s?', 'y\r');
    expect((await terminal.finished()).code).toBe(0);
    expect(board.device.config).toEqual({ outputs: [timer(1, 1)] });
  });

  test('no timer is set while another runs, nor trusted when it never ends or a retained config undoes it', async () => {
    const { board, espctl, id, switched } = await detector({ outputs: [timer(1, 65_536), timer(8, 60)] });
    expect((await espctl(...TEST, '--pulse', '200ms')).stderr).toContain('--set-timer');
    board.command({ outputs: [{ index: 8, command: 'on' }] });
    expect((await espctl(...TEST, '--set-timer')).stderr).toContain('The timer on output 8 is running');
    await (await mosquitto.spy('none')).publish(`conf/${id}`, '{"outputs":[{"index":1,"type":"relay"}]}', true);
    expect((await espctl(...TEST, '--set-timer')).stderr).toContain(`A retained message on conf/${id}`);
    expect(switched()).toEqual([]);
  });

  test('a timer that a retained config would stop at a reconnect is not pulsed', async () => {
    const { espctl, id, switched } = await detector({ outputs: [timer(1, 60)] });
    await (await mosquitto.spy('none')).publish(`conf/${id}`, JSON.stringify({ outputs: [timer(1, 60)] }), true);
    const { error } = (await espctl.json('smoke', 'hush', '--port', '1', '--channel', '1', '--yes')).result;
    expect(error).toMatchObject({ code: 'UNSAFE', message: expect.stringContaining('could leave it on') });
    expect(switched()).toEqual([]);
  });

  test('test names the alarm that stayed silent, and refuses an output that another is interlocked with', async () => {
    const outputs = [timer(1, 5), timer(4, 5), timer(7, 5), { index: 8, interlockIndex: 7 }];
    const { board, espctl } = await detector({ outputs });
    board.deadPorts.add(2);
    const { result } = await espctl.json(...TEST, '--port', '2', '--pulse', '100ms', '--timeout', '2s');
    expect(result.error.message).toBe(
      'No alarm sounded on port 2 within 2s of the pulse. The alarm sounded on port 1.',
    );
    expect((await espctl(...TEST, '--port', '3')).stderr).toContain('is interlocked with output 8');
  });

  test('Ctrl-C ends a pulse at once, and hush will not guess the port', async () => {
    const { board, espctl } = await detector({ outputs: [timer(2, 600)] });
    expect((await espctl('smoke', 'hush', '--channel', '2', '--yes')).code).toBe(2);
    const hush = espctl.start('smoke', 'hush', '--port', '1', '--channel', '2', '--pulse', '5m', '--yes');
    await until(() => board.on.has(2));
    expect((await hush.stop('SIGINT')).code).toBe(130);
    expect(board.on.size).toBe(0);
  });

  test('outputs are confirmed by their events, and off undoes a start that the firmware cannot cancel', async () => {
    const relays = MOTORS.map((motor) => ({ ...motor, type: 'relay' }));
    const { board, espctl } = await detector({ outputs: relays });
    expect((await espctl.json('output', 'on', '4')).result.outcome).toBe('confirmed');
    expect((await espctl.json('output', 'on', '5')).result.data).toMatchObject({ state: 'on', interlockIndex: 4 });
    expect([...board.on]).toEqual([5]);
    expect((await espctl.json('output', 'query', '4')).result.data.state).toBe('off');
    expect((await espctl('output', 'on', '6')).code).toBe(2);

    // Someone else starts output 4 just before espctl's "off" arrives.
    const obey = board.command.bind(board);
    board.command = (command) => {
      if (command.outputs[0].command === 'off' && board.on.has(5)) obey({ outputs: [{ index: 4, command: 'on' }] });
      obey(command);
    };
    expect((await espctl.json('output', 'off', '4')).result.note).toContain('on for a moment');
    expect(board.on.size).toBe(0);
  });

  test('a restart is refused while a motor runs', async () => {
    const { board, espctl } = await detector({ outputs: MOTORS });
    board.command({ outputs: [{ index: 5, command: 'on' }] });
    const refused = await espctl('device', 'restart');
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('A motor is running on output 5') });
    expect(refused.stderr).toContain('cannot be asked whether an alarm sounds');
    expect(board.device.boots).toBe(1);
  });

  test('without a broker nothing is confirmed', async () => {
    const { board, espctl } = await detector({ outputs: [timer(1, 1)] }, { hasBroker: false });
    expect((await espctl.json('output', 'on', '5')).result.outcome).toBe('sent');
    expect(board.on.has(5)).toBe(true);
    expect((await espctl('output', 'query', '5')).code).toBe(3);
    expect((await espctl.json(...TEST, '--pulse', '100ms')).result.outcome).toBe('sent');
    expect((await espctl.json('smoke', 'watch')).json.error.code).toBe('NO_BROKER');
  });

  test.runIf(hasSamples)("the real firmware's description gives 16 ports", async () => {
    const { espctl } = await detector({ outputs: [timer(46, 1)] }, { payload: sample('smoke-detector-3.13.1.json') });
    expect((await espctl('smoke', 'status')).stdout).toContain('unknown on ports 1-16');
    const { result } = await espctl.json(
      'smoke',
      'test',
      '--port',
      '16',
      '--channel',
      '1',
      '--pulse',
      '100ms',
      '--yes',
    );
    expect(result.outcome).toBe('confirmed');
    expect((await espctl(...TEST, '--port', '17')).code).toBe(2);
  });

  test.runIf(hasSamples)('a State Monitor is asked, and its low contact is "open"', async () => {
    const device = new VirtualOxrs({
      payload: sample('state-monitor-4.5.0.json'),
      config: { defaultInputType: 'contact' },
    });
    device.firmware.command = () => {
      for (let index = 1; index <= 128; index++) {
        device.publish('status', { index, type: 'contact', event: index === 5 ? 'open' : 'closed' });
      }
    };
    const { espctl } = await join(device);
    const status = await espctl('smoke', 'status');
    expect(status).toMatchObject({ code: 6, stdout: expect.stringContaining('ALARM on port 2;') });
    expect((await espctl(...TEST)).code).toBe(2);
  });
});
