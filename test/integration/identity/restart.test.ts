import { setTimeout as delay } from 'node:timers/promises';
import { beforeAll, describe, expect, it } from 'vitest';
import { connectAsDevice } from '../../../src/demo/device-client.js';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { startMuwerk, startOxrs } from '../../support/virtual.js';
import { until } from '../../support/wait.js';
import { startMqttNode } from '../esphome/mqtt-node.js';
import { adopted, oxrsOn, PATIENT } from '../monitoring/support.js';

const restart = async (espctl) => (await espctl.json('device', 'restart', ...PATIENT)).result.outcome;

it('does not take a late reply for a restart', async () => {
  const [espctl, board] = [newEspctl(), await startOxrs()];
  await adopted(espctl, board.address);
  const prompt = board.routes.get('GET /mqtt');
  board.routes.set('POST /restart', () => {
    board.routes.set('GET /mqtt', () => board.routes.set('GET /mqtt', prompt) && delay(1700).then(prompt));
    return { status: 204 };
  });
  expect([await restart(espctl), board.boots]).toEqual(['sent', 1]);
});

describe.runIf(hasPeers('mosquitto'))('behind a mosquitto bridge', () => {
  let [near, far, spy] = [];
  const newHome = () => newEspctl({ ESPCTL_BROKER: near.url });
  /** A client that takes the bridge's id throws it off, and the bridge connects again. */
  async function reconnectBridge() {
    const client = await connectAsDevice(far.url, { clientId: 'bridge', reconnectPeriod: 0 });
    client.once('connect', () => client.end());
  }

  beforeAll(async () => {
    far = await startMosquitto();
    const bridge = ['connection far', `address 127.0.0.1:${far.port}`, 'remote_clientid bridge', 'restart_timeout 1'];
    near = await startMosquitto({ config: [...bridge, 'cleansession true', 'topic # both 0'] });
    spy = await near.spy();
  });

  it('confirms the restart of an OXRS board, and not a replay of its "online"', async () => {
    const [espctl, board] = [newHome(), await oxrsOn(far, 'hall')];
    await spy.heard('stat/hall/adopt');
    await adopted(espctl, 'hall', '--kind', 'oxrs');
    expect([await restart(espctl), board.boots]).toEqual(['confirmed', 2]);
    board.restart = reconnectBridge;
    expect([await restart(espctl), board.boots]).toEqual(['sent', 2]);
  });

  it('confirms a restart over HTTP by the last will', async () => {
    const [espctl, board] = [newEspctl({ ESPCTL_BROKER: far.url }), await oxrsOn(far, 'shed')];
    await adopted(espctl, board.address);
    expect([await restart(espctl), board.boots]).toEqual(['confirmed', 2]);
  });

  it('does not take a replayed "connected" for the restart of a muwerk board', async () => {
    const [espctl, board] = [newHome(), await startMuwerk({ broker: far.url, client: 'porch' })];
    const receive = (topic) => topic === 'doctor/restart' && reconnectBridge();
    board.mupplets.push({ name: 'doctor', periodMicros: 100_000, receive });
    await spy.heard('omu/porch/mqtt/state');
    await adopted(espctl, 'porch', '--kind', 'muwerk');
    expect(await restart(espctl)).toBe('sent');
  });

  it('does not take a replayed "online" for the restart of an ESPHome node', async () => {
    const button = { domain: 'button', config: { cmd_t: '~/command', ic: 'mdi:restart' } };
    const [espctl, node] = [newHome(), await startMqttNode(far.url, 'attic', [button])];
    await spy.heard('house/attic/status');
    await adopted(espctl, 'attic', '--kind', 'esphome');
    const outcome = restart(espctl);
    await until(() => node.commands.length > 0);
    await reconnectBridge();
    expect(await outcome).toBe('sent');
  });
});
