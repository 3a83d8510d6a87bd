import { beforeAll, describe, expect, test } from 'vitest';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { until } from '../../support/wait.js';
import { untilListening } from '../monitoring/support.js';
import { adopt, adoptedByBroker, joining, jsonLines, newHome, startTasmota } from './support.js';

describe.runIf(hasPeers('mosquitto'))('Tasmota on a broker', () => {
  let broker: Awaited<ReturnType<typeof startMosquitto>>;
  let spy: Awaited<ReturnType<typeof broker.spy>>;
  beforeAll(async () => {
    broker = await startMosquitto();
    spy = await broker.spy('nothing');
  });

  test.each([
    ['FullTopic %topic%/%prefix%/'],
    ['FullTopic home/%prefix%/%id%/', 'Prefix1 do', 'Prefix2 is'],
    ['FullTopic a/b/%topic%/%prefix%/', 'SetOption19 1'],
    ['FullTopic bare/%topic%/', 'SetOption19 1'],
    ['Topic up/stairs', 'SetOption4 1', 'SetOption26 1'],
  ])('is adopted by its topic and switched, after %s', async (...setUp) => {
    const { device, espctl } = await adoptedByBroker(broker, { setUp, channels: 3 });
    expect([espctl.record().address, device.writes]).toEqual([null, []]);
    expect((await espctl('output', 'on', '1')).outcome).toBe('confirmed');
    expect((await espctl('light', 'set', '--color', 'red')).outcome).toBe('confirmed');
    expect(device.settings.number('Power')).toBe(0b11);
  });

  test('settings, raw commands, patterns and restarts work through the broker alone', async () => {
    const { device, espctl } = await adoptedByBroker(broker, { channels: 1 });
    expect((await espctl('config', 'set', 'TelePeriod=60', 'SetOption68=1')).outcome).toBe('confirmed');
    expect((await espctl('config', 'set', 'FullTopic=x/%prefix%/')).error.code).toBe('UNSUPPORTED');
    expect((await espctl('device', 'command', 'Template')).data.NAME).toBe('Generic');
    expect((await espctl('device', 'command', 'Nonsense')).error.code).toBe('REFUSED');
    expect((await espctl('light', 'pulse', '--interval', '100ms')).outcome).toBe('confirmed');
    expect([(await espctl('device', 'restart')).outcome, device.boots]).toEqual(['confirmed', 3]);
  });

  test('what the broker has retained is no proof of life', async () => {
    const { device, espctl } = await adoptedByBroker(broker);
    const status = device.execute('Status 0').map((json) => JSON.parse(json));
    await device.stop();
    await spy.publish(`stat/${device.topic}/STATUS11`, JSON.stringify(Object.assign({}, ...status)), true);
    await spy.publish(`tele/${device.topic}/LWT`, 'Online', true);
    expect((await espctl('status', '--timeout', '500ms')).code).toBe(3);
  });

  test('two boards on one topic get no write, and doctor names both', async () => {
    const { device, espctl } = await adoptedByBroker(broker, { setUp: ['Topic shared'] });
    const twin = await startTasmota({ setUp: [...joining(broker), 'Topic shared'] });
    const { error } = await espctl('output', 'on', '1');
    expect([error.code, ...device.writes, ...twin.writes]).toEqual([expect.stringMatching(/UNSAFE|WRONG_DEVICE/)]);
    expect((await espctl('doctor')).stdout).toContain(
      `Another board, ${twin.mac}, has used the topic \\"cmnd/shared/\\".`,
    );
    await espctl('adopt', twin.address, '--name', 'twin', '--broker', broker.url);
    expect((await espctl('doctor')).stdout).toContain('it, twin have the same topic');

    expect((await espctl('adopt', twin.address, '--client-id', 'own')).outcome).toBe('confirmed');
    expect([(await espctl('output', 'on', '1')).outcome, twin.settings.number('Power')]).toEqual(['confirmed', 0]);
  });

  test('doctor finds retained commands on its own, its group and its fallback topics', async () => {
    const { device, espctl } = await adoptedByBroker(broker, { setUp: ['GroupTopic plugs'] });
    expect((await espctl('doctor')).code).toBe(0);
    const topics = [
      `cmnd/${device.topic}/POWER`,
      'cmnd/plugs/Power1',
      `cmnd/${device.expand('DVES_%06X')}_fb/LedState`,
    ];
    for (const topic of topics) await spy.publish(topic, '1', true);
    const run = await espctl('doctor');
    expect(run.code).toBe(6);
    for (const topic of topics) expect(run.stdout).toContain(`A command on ${topic} runs again at each connect.`);
  });

  test('watch reports what is pushed, but no repeated state, and notices that the device has left', async () => {
    const { device, espctl } = await adoptedByBroker(broker, { sensors: { ENERGY: { Power: [5, 7] } } });
    const watch = espctl.cli.start('watch', '--json');
    const pressing = setInterval(() => device.emit({ Button1: { Action: 'SINGLE' } }, 'Button'), 50);
    await watch.shows('Button1').finally(() => clearInterval(pressing));
    for (const line of ['Power', 'Power 1', 'Power']) device.execute(line);
    device.publishSensors();
    await device.link.close('cleanly');
    await watch.shows('"lost"');
    const lines = jsonLines((await watch.stop('SIGINT')).stdout)
      .filter(({ type }) => type)
      .map(({ type, name, value, unit }) => [type, name, value, unit].join(' ').trim());
    expect(lines[0]).toBe('input Button1 single');
    expect(lines.filter((line) => !line.startsWith('input'))).toEqual([
      'output 1 on',
      'state ENERGY/Power 1 5 W',
      'state ENERGY/Power 2 7 W',
      'lost',
    ]);
  });

  test('two workers of watch --share get each event once between them', async () => {
    const { device, espctl } = await adoptedByBroker(broker, { sensors: { ENERGY: { Power: 0 } } });
    const workers = [1, 2].map(() => espctl.cli.start('watch', '--share', 'team', '--json'));
    await untilListening(workers, 'it', () => device.emit({ Button1: { Action: 'SINGLE' } }, 'Button'));
    const numbers = Array.from({ length: 20 }, (_, at) => at + 1);
    for (const number of numbers) {
      device.execute('Power 2');
      device.link.publish('tele', 'STATE', JSON.stringify(device.powerReport(1)));
      device.sensors = { ENERGY: { Power: number } };
      device.publishSensors();
    }
    const valuesOf = (kind) =>
      workers.flatMap(({ lines }) => lines.filter(({ type }) => type === kind).map(({ value }) => value));
    await until(() => valuesOf('state').length >= 20 && valuesOf('output').length >= 20);
    await Promise.all(workers.map((worker) => worker.stop()));
    expect(valuesOf('state').sort((one, other) => one - other)).toEqual(numbers);
    expect(valuesOf('output').sort()).toEqual(numbers.map((number) => (number > 10 ? 'on' : 'off')));
  });

  test('a new broker, Topic or TLS setting is refused through the broker alone, with the way to do it', async () => {
    const other = await startMosquitto();
    const { device, espctl } = await adoptedByBroker(broker);
    const again = async (...flags) => (await espctl('adopt', device.topic, '--kind', 'tasmota', ...flags)).error;
    const refusal = (flags) => ({ code: 'UNSUPPORTED', hint: expect.stringContaining(`espctl adopt ADDRESS${flags}`) });
    expect(await again('--client-id', 'new')).toMatchObject(refusal(' --client-id new'));
    expect(await again('--broker', other.url, '--move', '--timeout', '1s')).toMatchObject(
      refusal(` --broker ${other.url} --move`),
    );
    expect((await espctl('config', 'set', 'SetOption103=1')).error).toMatchObject(refusal(''));
    expect([device.writes, espctl.record().routes.mqtt]).toEqual([[], { broker: broker.url, name: device.topic }]);
  });

  test('logs says that MqttLog is off, and leaves it so', async () => {
    const { device, espctl } = await adoptedByBroker(broker);
    expect([(await espctl('logs', '--for', '100ms')).stderr, device.writes]).toEqual([
      expect.stringContaining('MqttLog=2'),
      [],
    ]);
  });

  test('discover finds devices with and without an announcement, but not one that has gone', async () => {
    const own = await startMosquitto();
    const setUps = [['Topic loud'], ['Topic quiet', 'SetOption19 1'], ['Topic gone']];
    const [, , gone] = await Promise.all(setUps.map((setUp) => startTasmota({ setUp: [...joining(own), ...setUp] })));
    await gone.link.close('cleanly');
    const { stdout } = await newHome()('discover', '--via', 'broker', '--broker', own.url, '--for', '1s');
    expect(stdout.match(/"brokerName":"\w+"/g).sort()).toEqual(['"brokerName":"loud"', '"brokerName":"quiet"']);
  });

  describe('adoption by address', () => {
    test('sets up the broker only when it is asked for', async () => {
      const [device, espctl] = [await startTasmota(), newHome()];
      await espctl('mqtt', 'use', broker.url);
      await espctl('adopt', device.address, '--name', 'it');
      expect([device.writes, espctl.record().routes.mqtt]).toEqual([[], undefined]);
      expect((await espctl('adopt', device.address, '--broker', broker.url)).outcome).toBe('confirmed');
      expect([device.link.connects, espctl.record().routes.mqtt.name]).toEqual([1, device.topic]);
      expect([(await espctl('adopt', device.address, '--broker', broker.url)).outcome, device.boots]).toEqual([
        'unchanged',
        2,
      ]);
    });

    test('status asks through the broker whether the device is on it, and does without a broker that is down', async () => {
      const own = await startMosquitto();
      const device = await startTasmota({ setUp: joining(own) });
      const espctl = await adopt(device.address, '--broker', own.url);
      const link = async () => {
        const { code, data } = await espctl('status');
        return [code, data.brokerLink];
      };
      expect(await link()).toEqual([0, 'connected']);
      await device.link.close('cleanly');
      expect(await link()).toEqual([0, 'disconnected']);
      await own.stop();
      expect(await link()).toEqual([0, null]);
    });

    test('another board that takes the address after it was recognised gets no broker', async () => {
      const device = await startTasmota();
      device.onCommand = (line) => line === 'StateText2' && Object.assign(device, { mac: '02:00:00:00:FF:FF' });
      const { error } = await newHome()('adopt', device.address, '--broker', broker.url);
      expect([error.code, device.settings.text('MqttHost')]).toEqual(['WRONG_DEVICE', '']);
    });

    test('knows its broker by another name, and follows a new FullTopic', async () => {
      const device = await startTasmota({ setUp: joining(broker) });
      const espctl = await adopt(device.address, '--broker', `mqtt://localhost:${broker.port}`);
      expect([espctl.record().routes.mqtt.name, device.writes]).toEqual([device.topic, []]);
      expect((await espctl('config', 'set', 'FullTopic=new/%topic%/%prefix%/')).outcome).toBe('confirmed');
      expect(espctl.record().facts.topics.cmnd).toBe(`new/${device.topic}/cmnd/`);
    });

    test('keeps another broker without --move, and never shows a password that has a semicolon', async () => {
      const locked = await startMosquitto({ users: { home: 'se;cret9' } });
      const url = `mqtt://home:se%3Bcret9@127.0.0.1:${locked.port}`;
      const [device, espctl] = [await startTasmota({ setUp: joining(broker) }), newHome()];
      expect([(await espctl('adopt', device.address, '--broker', url)).stderr, device.writes]).toEqual([
        expect.stringContaining('--move'),
        [],
      ]);
      const moved = await espctl.cli('adopt', device.address, '--broker', url, '--move', '--debug');
      expect([moved.code, device.boots, device.settings.text('MqttPassword')]).toEqual([0, 2, 'se;cret9']);
      expect([moved.stdout, moved.stderr, (await espctl('history')).printed, ...device.log].join()).not.toContain(
        'cret9',
      );
    });
  });
});
