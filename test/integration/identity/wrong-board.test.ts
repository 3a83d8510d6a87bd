import { describe, expect, it } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { httpServer } from '../../support/servers.js';
import { newMac, startMuwerk, startOxrs } from '../../support/virtual.js';
import { adopted, oxrsOn, PATIENT, startWebNode, untilListening } from '../monitoring/support.js';

const swap = (board) => Object.assign(board.payload.network, { mac: newMac() });
const codeOf = async (espctl, line: string) => (await espctl.json(...line.split(' '), ...PATIENT)).result.error?.code;

it('asks another OXRS board who it is, and nothing else', async () => {
  const [espctl, board] = [newEspctl(), await startOxrs()];
  await adopted(espctl, board.address);
  swap(board);
  board.requests.length = 0;
  for (const line of ['light on', 'config get']) expect(await codeOf(espctl, line), line).toBe('WRONG_DEVICE');
  expect(board.requests).toEqual(['GET /api/adopt', 'GET /api/adopt']);
});

it('shares the reply that identifies the board with the command', async () => {
  const [espctl, board] = [newEspctl(), await startOxrs()];
  await adopted(espctl, board.address);
  board.requests.length = 0;
  expect((await espctl('status', ...PATIENT)).code).toBe(0);
  expect(board.requests).toEqual(['GET /api/adopt', 'GET /api/mqtt']);
});

it('checks again after a restart', async () => {
  const [espctl, board] = [newEspctl(), await startOxrs()];
  await adopted(espctl, board.address);
  board.firmware.boot = () => swap(board);
  for (const line of ['device restart', 'device reset --config --yes']) {
    const { mac } = board.payload.network;
    expect(await codeOf(espctl, line), line).toBe('WRONG_DEVICE');
    board.payload.network.mac = mac;
  }
});

it.each([
  ['refuses our id', (sent, own) => (sent && sent !== own ? 404 : 0)],
  ['ignores our id', () => 0],
  ['takes no id', (sent) => (sent === undefined ? 0 : 422)],
])('does not switch another Sonoff that %s', async (_, verdict) => {
  let deviceid = '1000000001';
  const paths = new Set();
  const { address } = await httpServer(async (request, response) => {
    paths.add(request.url);
    const error = verdict(JSON.parse((await request.toArray()).join('')).deviceid, deviceid);
    response.end(JSON.stringify({ error, data: { switch: 'off', deviceid } }));
  });
  const espctl = newEspctl();
  await adopted(espctl, address, '--kind', 'sonoff');
  deviceid = '1000000002';
  expect([await codeOf(espctl, 'output on 1'), ...paths]).toEqual(['WRONG_DEVICE', '/zeroconf/info']);
});

it('knows an ESPHome web server by its title', async () => {
  const [espctl, node] = [newEspctl(), await startWebNode()];
  await adopted(espctl, `http://${node.address}`);
  const { address } = await httpServer((_, response) => {
    response.writeHead(200, { 'content-type': 'text/event-stream' });
    response.write('event: ping\ndata: {"title":"Another"}\n\n');
  });
  expect(await codeOf(espctl, `device set --address ${address}`)).toBe('WRONG_DEVICE');
});

describe.runIf(hasPeers('mosquitto'))('on a broker', () => {
  it('does not drive another muwerk board that has the name', async () => {
    const { url } = await startMosquitto();
    const [espctl, board] = [newEspctl({ ESPCTL_BROKER: url }), await startMuwerk({ broker: url, client: 'porch' })];
    await adopted(espctl, 'porch', '--kind', 'muwerk');
    board.options.mac = newMac();
    expect(await codeOf(espctl, 'light on')).toBe('WRONG_DEVICE');
  });

  it('watches an OXRS device whose web server is down', async () => {
    const mosquitto = await startMosquitto();
    const [espctl, board] = [newEspctl({ ESPCTL_BROKER: mosquitto.url }), await oxrsOn(mosquitto, 'hall')];
    await adopted(espctl, board.address);
    board.routes.clear();
    const stream = espctl.start('watch', '--json', ...PATIENT);
    await untilListening([stream], 'hall', () => board.publish('telemetry', { warm: 1 }));
    expect((await stream.stop()).lines[0]).toMatchObject({ name: 'warm', value: 1 });
  });
});
