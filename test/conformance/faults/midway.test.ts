import { describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { startMuwerk } from '../../support/virtual.js';

describe.runIf(hasPeers('mosquitto'))('an animation with --for', () => {
  test('is ended on the first light when the second one fails to start', async () => {
    const mosquitto = await startMosquitto();
    const board = await startMuwerk({ broker: mosquitto.url, client: 'stairs', lights: ['a', 'b'] });
    const espctl = newEspctl({ ESPCTL_BROKER: mosquitto.url });
    expect((await espctl('adopt', 'stairs', '--kind', 'muwerk', '--timeout', '30s')).code).toBe(0);
    const second = board.mupplets.find(({ name }) => name === 'b');
    const { receive } = second;
    let hasHung = false;
    second.receive = (topic, ...rest) => {
      hasHung ||= topic === 'b/light/mode/set';
      if (!hasHung) receive(topic, ...rest);
    };
    const spy = await mosquitto.spy('stairs/a/light/mode/set');

    const { result } = await espctl.json('light', 'blink', '--light', 'all', '--for', '1h');
    expect(result).toMatchObject({ outcome: 'failed', error: { maybeApplied: true } });
    const modes = spy.messages.map(({ payload }) => payload.split(' ')[0]);
    expect(modes.slice(-2)).toEqual(['blink', 'passive']);
  });
});
