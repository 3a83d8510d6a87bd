import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { beforeAll, describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { KEYS } from '../../support/terminal.js';
import { startMuwerk } from '../../support/virtual.js';
import { until } from '../../support/wait.js';
import { adopted, oxrsOn, PATIENT, startWebNode, untilListening } from './support.js';

describe.runIf(hasPeers('mosquitto'))('watch', () => {
  let mosquitto;
  let espctl;
  let hall;
  const watch = (...args: string[]) => espctl.start('watch', '--json', ...args, ...PATIENT);
  const nudge = (warm = 0) => hall.publish('telemetry', { warm });
  const events = ({ lines }) =>
    lines.filter(({ name }) => name !== 'warm').map(({ name, value }) => `${name} ${value}`);

  beforeAll(async () => {
    mosquitto = await startMosquitto();
    espctl = newEspctl({ ESPCTL_BROKER: mosquitto.url });
    hall = await oxrsOn(mosquitto, 'hall');
    await adopted(espctl, hall.address);
  });

  test('the events of all families come in one shape, and a dead device holds nobody up', async () => {
    const own = newEspctl({ ESPCTL_BROKER: mosquitto.url });
    const porch = await startMuwerk({ broker: mosquitto.url, client: 'porch' });
    const [garage, dead] = [await startWebNode(), await oxrsOn(mosquitto, 'dead')];
    await adopted(own, hall.address, dead.address, `http://${garage.address}`);
    await adopted(own, 'porch', '--kind', 'muwerk');
    await dead.stop();
    const stream = own.start('watch', '--json', ...PATIENT);
    const sensor = garage.entities.find(({ domain }) => domain === 'sensor');
    await untilListening([stream], 'hall', () => hall.publish('status', { index: 3, type: 'contact', event: 'open' }));
    await untilListening([stream], 'porch', () => porch.publish('air/temperature', '21.5'));
    await untilListening([stream], 'garage', () => garage.change(sensor, { value: 19, state: '19 °C' }));
    await stream.shows('"lost"');

    const time = expect.stringMatching(/^\d{4}-.*Z$/);
    const last = (name: string) => stream.lines.findLast(({ device }) => device === name);
    expect(last('hall')).toMatchObject({ type: 'input', time, name: '3', value: 'open' });
    expect(last('porch')).toMatchObject({ type: 'metric', time, name: 'air/temperature', value: 21.5 });
    expect(last('garage')).toMatchObject({ type: 'metric', time, name: 'Température', value: 19, unit: '°C' });
    expect(last('dead')).toMatchObject({ type: 'lost', error: { code: 'UNREACHABLE' } });
    expect((await stream.stop('SIGINT')).code).toBe(130);
  });

  test('filters narrow the stream, and --exec gets each event that passes as data', async () => {
    const log = join(espctl.home, 'exec.log');
    const streams = [
      watch('--type', 'metric', '--name', 'TEMP*', '--name', 'warm', '--changes'),
      watch('--where', 'temperature>=30', '--where', 'warm=0', '--where', 'temp2!=1'),
      watch('--name', 'temp2', '--name', 'warm', '--exec', `echo "$ESPCTL_EVENT_VALUE" >> ${log}`),
    ];
    await untilListening(streams, 'hall', nudge);
    hall.publish('status', { index: 1, type: 'switch', event: 'on' });
    for (const temperature of [20, 20, 30, 20]) hall.publish('telemetry', { temperature, humidity: 50 });
    hall.publish('telemetry', { temp2: '$(id)' });
    await until(() => streams.every(({ stdout }) => stdout.includes('temp2')));
    expect(events(streams[0])).toEqual(['temperature 20', 'temperature 30', 'temperature 20', 'temp2 $(id)']);
    expect(events(streams[1])).toEqual(['temperature 30', 'temp2 $(id)']);
    await until(() => streams[2].stderr === '' && readLog(log).endsWith('$(id)\n'));
    await Promise.all(streams.map((stream) => stream.stop()));
  });

  test('--count ends it with 0, or with 3 when --for ends first', async () => {
    const counted = watch('--count', '2');
    await until(() => nudge() ?? counted.code !== undefined);
    expect([counted.code, counted.lines.length]).toEqual([0, 2]);
    const unmet = await watch('--count', '1', '--name', 'none', '--for', '100ms').finished();
    expect([unmet.code, unmet.lines]).toMatchObject([3, [{ type: 'error', error: { code: 'TIMEOUT' } }]]);
  });

  test('a terminal gets a table of the latest values', async () => {
    const terminal = espctl.atTerminal('watch', ...PATIENT);
    await until(() => nudge(7) ?? /hall +metric +warm +7 /.test(terminal.text()));
    hall.publish('telemetry', { warm: '\x1b]0;x\x07' });
    await until(() => terminal.text().includes('\\u001b]0;x'));
    terminal.type(KEYS.ctrlC);
    const { code, text } = await terminal.finished();
    expect(code).toBe(130);
    expect(text.slice(text.lastIndexOf('DEVICE')).match(/warm/g)).toHaveLength(1);
  });

  test.each([
    [['--where', 'temperature'], 'not a condition'],
    [['--share', 'a/b'], 'name of a group'],
    [['--name', ''], 'empty'],
    [['--type', 'inputs'], 'input'],
  ])('%j is refused', async (args, cause) => {
    expect(await espctl('watch', ...args)).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  });

  test('it hears what a device reports as it boots', async () => {
    const stream = watch();
    await untilListening([stream], 'hall', nudge);
    await hall.stop();
    await stream.shows('"lost"');
    // By now a stream that merely tried again and again would be between two tries.
    await delay(2000);
    await hall.start();
    await hall.link.announced;
    hall.publish('status', { index: 3, type: 'contact', event: 'closed' });
    await stream.shows('"gap"');
    await until(() => stream.stdout.includes('"closed"'));
    await stream.stop();
  });

  test('it outlives the broker, and marks the gap', async () => {
    const stream = watch();
    await untilListening([stream], 'hall', nudge);
    await mosquitto.restart();
    await until(() => nudge(1) ?? (stream.stdout.includes('"gap"') && stream.lines.at(-1).value === 1));
    const notices = stream.lines.filter(({ type }) => type !== 'metric');
    expect(notices).toMatchObject([{ type: 'lost' }, { type: 'gap', since: expect.any(String) }]);
    await stream.stop();
  });
});

function readLog(path: string) {
  return readFileSync(path, { encoding: 'utf8', flag: 'a+' });
}
