import { describe, expect, it } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { until } from '../../support/wait.js';
import { LAPTOP, PHONE, SONOFF } from './captures.js';

const message = (mac: string, word: string) => `{"${mac}":"${word}"}`;

async function setUp() {
  const { url, port } = await startMosquitto();
  const publish = (lines: string[], ...flags: string[]) =>
    run('mosquitto_pub', ['-h', '127.0.0.1', '-p', `${port}`, '-t', 'closeby', '-l', ...flags], {
      input: lines.join('\n'),
    });
  return { espctl: newEspctl({ ESPCTL_BROKER: url }), publish };
}

describe.runIf(hasPeers('mosquitto', 'mosquitto_pub'))('stock closeby sensors', () => {
  it('are watched unadopted, without their flapping, repeats, junk or stale retained message', async () => {
    const { espctl, publish } = await setUp();
    await publish([message(SONOFF, 'ARRIVE')], '-r');
    const watch = espctl.start('proximity', 'watch', '--kind', 'approximate', '--json');
    await until(async () => (await publish([message(PHONE, 'ARRIVE')])) && watch.lines.length > 0);
    const junk = ['{', '[1]', message('phone', 'ARRIVE'), message(LAPTOP, 'WAVE')];
    await publish([message(PHONE, 'DEPART'), message(PHONE, 'ARRIVE'), ...junk, message(LAPTOP, 'DEPART')]);
    await until(() => watch.lines.length > 1);
    expect(watch.lines).toMatchObject([
      { type: 'arrive', mac: PHONE, device: 'closeby', rssi: null },
      { type: 'depart', mac: LAPTOP, vendor: 'Raspberry Pi Foundation' },
    ]);
  });

  it('are adopted as sent, pair on an arrival, and cannot serve find-my', async () => {
    const { espctl, publish } = await setUp();
    const { result } = await espctl.json('adopt', 'closeby', '--kind', 'approximate');
    expect(result).toMatchObject({ outcome: 'sent', data: { kind: 'approximate' } });

    const pairing = espctl.start('proximity', 'pair', '--json');
    await until(async () => (await publish([message(PHONE, 'ARRIVE')])) && pairing.code !== undefined);
    expect(pairing.json.data.mac).toBe(PHONE);

    const zoned = await espctl('proximity', 'watch', '--zone', 'social', '--for', '100ms');
    expect([pairing.stderr, zoned.stderr]).toEqual(['', expect.stringContaining('--zone does not apply to closeby')]);

    const { code, stderr } = await espctl('find-my', PHONE);
    expect([code, stderr]).toEqual([2, expect.stringContaining('Stock closeby sensors send none')]);
  });
});
