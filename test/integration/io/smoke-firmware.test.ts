import { beforeAll, describe, expect, test } from 'vitest';
import { buildHostProgram, type Firmware, hasEsphome, startFirmware } from '../../support/firmware.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { scratchFile } from '../../support/scratch.js';
import { untilListening } from '../../support/servers.js';
import { KEYS } from '../../support/terminal.js';
import { until } from '../../support/wait.js';
import { adopted, lineOf, pinIs } from './support.js';

const MOTORS = [
  { index: 4, type: 'motor', interlockIndex: 5 },
  { index: 5, type: 'motor', interlockIndex: 4 },
];

const inputIs = (firmware: Firmware, port: number, state: string) =>
  until(async () => (await firmware.get('/api/state')).smoke.inputs[port - 1].state === state);

async function detector(broker?: string) {
  const firmware = await startFirmware('smoke-detector');
  await inputIs(firmware, 1, 'inactive');
  return { firmware, espctl: await adopted(firmware.address, broker) };
}

const edgesOf = async (firmware: Firmware, pin: string) => (await firmware.trace(pin)).slice(1);

describe.runIf(hasEsphome() && hasPeers('mosquitto') && hasNamespace())('the smoke-detector profile', () => {
  beforeAll(() => buildHostProgram('smoke-detector').then(() => {}));

  test('status exits 0 when clear, 6 on an alarm, and 3 while the chip is missing', async () => {
    const { firmware, espctl } = await detector();
    expect(await espctl('smoke', 'status')).toMatchObject({ code: 0, stdout: expect.stringContaining('ports 1-16') });

    await firmware.drive({ in9: 0 });
    await inputIs(firmware, 3, 'active');
    const alarm = await espctl('smoke', 'status');
    expect(alarm.code).toBe(6);
    expect(alarm.stdout).toContain('ALARM on port 3; clear on ports 1-2, 4-16');
    expect((await espctl('smoke', 'status', '--port', '1,2')).code).toBe(0);

    await firmware.drive({ chip20: 0 });
    await inputIs(firmware, 3, 'unknown');
    const unknown = await espctl.json('smoke', 'status', '--port', '3');
    expect(unknown).toMatchObject({ code: 3, json: { ok: false } });
    expect(unknown.result.data).toEqual({ state: 'unknown', ports: [{ port: 3, index: 9, state: 'unknown' }] });
    expect((await espctl('smoke', 'status', '--quiet')).stderr).toContain('Inputs are unknown on hall');
  });

  test('in safe mode its inputs are unknown, and it can still be restarted', async () => {
    const { firmware, espctl } = await detector();
    await until(async () => {
      await firmware.powerCut();
      return (await firmware.get('/api/adopt')).espctl.safeMode;
    });
    const status = await espctl('smoke', 'status');
    expect(status).toMatchObject({ code: 3, stdout: expect.stringContaining('unknown on ports 1-16') });
    expect(await espctl('output', 'off', '1')).toMatchObject({ code: 1, stderr: expect.stringContaining('safe mode') });
    expect((await espctl('device', 'restart', '--dry-run')).code).toBe(0);
  });

  test('another board at its address is neither read nor switched in its name', async () => {
    const { firmware, espctl } = await detector();
    await firmware.stop();
    const other = await startFirmware('smoke-detector', { port: firmware.port });
    await inputIs(other, 1, 'inactive');
    for (const command of ['smoke status', 'output on 1', 'smoke hush --port 1 --channel 1 --yes']) {
      expect((await espctl.json(...command.split(' '))).result.error, command).toMatchObject({ code: 'WRONG_DEVICE' });
    }
    expect((await espctl.json('smoke', 'watch')).json.error.code).toBe('WRONG_DEVICE');
    expect(await edgesOf(other, 'out1')).toEqual([]);
  });

  test('watch sees an alarm, a missing chip and a lost device, and outlives the broker', async () => {
    const mosquitto = await startMosquitto();
    const { firmware, espctl } = await detector(mosquitto.url);
    const spy = await mosquitto.spy();
    const watch = espctl.start('smoke', 'watch', '--json', '--port', '1-2');
    await lineOf(watch, { type: 'status', state: 'clear' });

    await firmware.drive({ in6: 0, in9: 0 });
    await lineOf(watch, { type: 'alarm', port: 2, device: 'hall' });
    await spy.heard(`stat/${firmware.clientId}`);
    expect(spy.payloads(`stat/${firmware.clientId}`)[0]).toBe(
      '{"port":2,"channel":3,"index":6,"type":"contact","event":"closed"}',
    );
    await firmware.drive({ in6: 1 });
    await lineOf(watch, { type: 'clear', port: 2 });
    await firmware.drive({ chip20: 0 });
    await lineOf(watch, { type: 'unknown', port: 2 });
    await firmware.drive({ chip20: 1 });
    await lineOf(watch, { type: 'clear', port: 1 });
    expect(watch.lines.filter(({ type }) => type === 'alarm')).toHaveLength(1);

    await mosquitto.stop();
    await lineOf(watch, { type: 'lost' });
    await firmware.drive({ in3: 0 });
    await lineOf(watch, { type: 'alarm', port: 1 });
    await lineOf(watch, { type: 'gap' });

    const seen = watch.lines.length;
    await firmware.stop('SIGKILL');
    await lineOf(watch, { type: 'lost', device: 'hall' }, seen);
  });

  test('test needs consent and a channel, and is confirmed only when the input rises', async () => {
    const { firmware, espctl } = await detector();
    const test = ['smoke', 'test', '--port', '2', '--pulse', '300ms'];
    expect((await espctl.json(...test, '--channel', '2')).json.error.code).toBe('NEEDS_CONSENT');
    expect(await espctl(...test, '--yes')).toMatchObject({ code: 2, stderr: expect.stringContaining('--channel') });
    expect((await espctl.json(...test, '--channel', '1', '--dry-run')).result.data.wouldSend).toHaveLength(1);
    expect(espctl.devices()[0].preferences).toEqual({});
    expect([...(await edgesOf(firmware, 'out4')), ...(await edgesOf(firmware, 'out5'))]).toEqual([]);

    const silent = await espctl.json(...test, '--yes', '--channel', '2', '--timeout', '2s');
    expect(silent).toMatchObject({ code: 1, result: { error: { code: 'NOT_CONFIRMED' } } });
    const [on, off] = await edgesOf(firmware, 'out5');
    expect(off.ms - on.ms).toBeGreaterThanOrEqual(299);
    expect(espctl.devices()[0].preferences).toEqual({});

    const sounding = espctl.start(...test, '--yes', '--channel', '2', '--json', '--timeout', '30s');
    await until(async () => (await edgesOf(firmware, 'out5')).length > 2);
    await firmware.drive({ in6: 0 });
    expect((await sounding.finished()).result).toMatchObject({
      outcome: 'confirmed',
      data: { ports: [2], channel: 2 },
    });
    expect((await espctl.json(...test, '--yes')).result.error.message).toContain('alarm on port 2 already');
    expect(await edgesOf(firmware, 'out4')).toEqual([]);

    expect((await espctl.json('output', 'on', '5')).result.error.code).toBe('NEEDS_CONSENT');
  });

  test('hush asks for its channel once, and takes the ports that sound', async () => {
    const { firmware, espctl } = await detector();
    expect((await espctl.json('smoke', 'hush', '--yes')).result.outcome).toBe('unchanged');

    await firmware.drive({ in48: 0 });
    await inputIs(firmware, 16, 'active');
    const terminal = espctl.atTerminal('smoke', 'hush', '--yes', '--pulse', '100ms');
    await terminal.answer('HUSH?', KEYS.down + KEYS.enter);
    expect(await terminal.finished()).toMatchObject({
      code: 0,
      text: expect.stringContaining('hush pulse on port 16'),
    });
    expect((await espctl.json('smoke', 'hush', '--yes', '--pulse', '100ms')).result.outcome).toBe('confirmed');
    expect((await edgesOf(firmware, 'out47')).map(({ value }) => value)).toEqual([1, 0, 1, 0]);
  });

  test('restart and reset refuse during an alarm or while a motor runs, and outputs are off after a forced one', async () => {
    const { firmware, espctl } = await detector();
    const bootId = async () => (await firmware.get('/api/adopt')).espctl.bootId;
    const firstBoot = await bootId();
    await firmware.post('/api/config', { outputs: MOTORS });
    await firmware.post('/api/command', { outputs: [{ index: 4, command: 'on' }] });
    const duringRun = await espctl('device', 'restart');
    expect(duringRun).toMatchObject({ code: 1, stderr: expect.stringContaining('A motor is running on output 4') });

    await firmware.drive({ in3: 0 });
    await inputIs(firmware, 1, 'active');
    const { error } = (await espctl.json('device', 'reset', '--config', '--yes')).result;
    expect(error).toMatchObject({ code: 'UNSAFE', message: expect.stringContaining('alarm on port 1') });
    expect((await firmware.post('/api/restart')).status).toBe(409);
    expect(await bootId()).toBe(firstBoot);

    expect((await espctl.json('device', 'restart', '--force')).result.outcome).toBe('confirmed');
    expect((await espctl.json('output', 'query', '4')).result.data).toMatchObject({ state: 'off', type: 'motor' });
  });

  test('a pulse ends on the device when espctl is killed', async () => {
    const { firmware, espctl } = await detector();
    const hush = espctl.start('smoke', 'hush', '--port', '1', '--channel', '1', '--pulse', '1s', '--yes');
    await until(async () => (await edgesOf(firmware, 'out1')).length > 0);
    await hush.stop('SIGKILL');
    await pinIs(firmware, 'out1', 0);
  });

  test("an upload through ESPHome's OTA, which stops the timers, first switches the outputs off", async () => {
    const firmware = await startFirmware('smoke-detector');
    await firmware.post('/api/command', { outputs: [{ index: 2, command: 'pulse', durationMs: 600_000 }] });
    await pinIs(firmware, 'out2', 1);
    await untilListening(firmware.otaPort);
    const upload = `espota2.run_ota("127.0.0.1", ${firmware.otaPort}, "", pathlib.Path(sys.argv[1]))`;
    await run('python3', [
      '-c',
      `import pathlib, sys; from esphome import espota2; ${upload}`,
      scratchFile('bad', 'no image'),
    ]);
    expect((await edgesOf(firmware, 'out2')).map(({ value }) => value)).toEqual([1, 0]);
  });

  test('outputs switch, wait for their interlock, and keep a motor out of a test', async () => {
    const { firmware, espctl } = await detector();
    await firmware.post('/api/config', { outputs: MOTORS });
    expect((await espctl.json('output', 'on', '4')).result).toMatchObject({ outcome: 'confirmed' });
    expect((await espctl.json('output', 'on', '4')).result).toMatchObject({ outcome: 'unchanged' });
    expect((await espctl('output', 'on', '5')).stdout).toContain('output 5 on, a motor interlocked with 4');
    const [[, stopped], [started]] = await Promise.all([edgesOf(firmware, 'out4'), edgesOf(firmware, 'out5')]);
    expect(started.ms - stopped.ms).toBeGreaterThanOrEqual(1990);

    const test = await espctl.json('smoke', 'test', '--port', '2', '--channel', '1', '--yes');
    expect(test.result.error).toMatchObject({ code: 'UNSAFE', message: expect.stringContaining('motor') });
    expect((await espctl('output', 'on', '3')).code).toBe(2);

    await firmware.drive({ chip22: 0 });
    await until(async () => (await firmware.get('/api/state')).smoke.outputs.at(-1).state === 'unknown');
    expect(await espctl('output', 'query', '47')).toMatchObject({ code: 3, stderr: expect.stringContaining('chip') });
    expect((await espctl('output', 'on', '47')).code).toBe(1);
    expect((await espctl.json('output', 'off', '47')).result.error.code).toBe('NOT_CONFIRMED');
  });
});
