// Thousands of virtual devices, and a home that has adopted them.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { defer, espctl, importSource, newEnvironment, timed } from './measure.js';

export const ANSWER_MS = 50;

const hex = (byte) => byte.toString(16).padStart(2, '0').toUpperCase();
const macOf = (index) => `02:00:00:01:${hex(index >> 8)}:${hex(index & 255)}`;
export const nameOf = (index) => `light-${index}`;
const hostOf = (index) => `127.1.${Math.floor(index / 250)}.${(index % 250) + 1}`;

/** Each device has a loopback address of its own, and like a real one works on one request at a time. */
async function serve(devices) {
  if (!process.env.ESPCTL_TEST_NETNS) throw new Error('It listens on every address, so it takes a network namespace.');
  const byHost = new Map(devices.map((device, index) => [hostOf(index), { device, turn: undefined }]));
  const server = createServer(async (request, response) => {
    const board = byHost.get(request.socket.localAddress);
    const received = request.method === 'POST' ? await buffer(request) : undefined;
    board.turn = Promise.resolve(board.turn).then(() => sleep(ANSWER_MS));
    await board.turn;
    board.device.requests.push(`${request.method} ${request.url}`);
    const route = board.device.routes.get(`${request.method} ${request.url.replace(/^\/api/, '')}`);
    const { status, body } = route?.(received) ?? { status: 404 };
    response.removeHeader('transfer-encoding');
    response.writeHead(status, { connection: 'close' }).end(JSON.stringify(body));
  });
  await once(server.listen({ port: 0, host: '0.0.0.0', backlog: 4096 }), 'listening');
  defer(() => server.close());
  return server.address().port;
}

/** Adopts the first device, and copies its record for the others, each with what `placeOf` gives. */
async function homeFor(size, adoptArguments, placeOf) {
  const env = newEnvironment();
  await timed(espctl('adopt', ...adoptArguments), { env });
  const { formatRegistry } = await importSource('src/store/registry.ts');
  const path = join(env.ESPCTL_HOME, 'registry.json');
  const registry = JSON.parse(readFileSync(path, 'utf8'));
  const devices = Array.from({ length: size }, (_, index) => ({
    ...registry.devices[0],
    id: crypto.randomUUID(),
    name: nameOf(index),
    mac: macOf(index),
    ...placeOf(index),
  }));
  writeFileSync(path, formatRegistry({ ...registry, devices }));
  return env;
}

async function newDevices(size) {
  const { virtualLedController } = await importSource('src/demo/oxrs/led-controller.ts');
  return Array.from({ length: size }, (_, index) => virtualLedController(macOf(index)));
}

/** Devices that are reached over HTTP. */
export async function startFleet(size) {
  const devices = await newDevices(size);
  const port = await serve(devices);
  const addresses = devices.map((_, index) => `${hostOf(index)}:${port}`);
  const placeOf = (index) => ({ address: addresses[index], routes: { http: { url: `http://${addresses[index]}` } } });
  return { devices, addresses, env: await homeFor(size, [addresses[0], '--kind', 'oxrs'], placeOf) };
}

/** ESPHome nodes with a web server, each with `readings` sensors. */
export async function startSensorFleet(size, readings) {
  const { VirtualWebNode } = await importSource('src/demo/esphome/web-node.ts');
  const sensor = (_, index) => ({
    domain: 'sensor',
    name: `Temperature ${index}`,
    state: { value: 20.5, state: '20.5 °C' },
    detail: { uom: '°C', device_class: 'temperature' },
  });
  const nodes = [];
  while (nodes.length < size) {
    const node = await new VirtualWebNode().start();
    defer(() => node.stop());
    nodes.push(Object.assign(node, { entities: Array.from({ length: readings }, sensor) }));
  }
  const placeOf = (index) => {
    const { address } = nodes[index];
    return { address, mac: null, routes: { http: { url: `http://${address}` } } };
  };
  return { nodes, env: await homeFor(size, [`http://${nodes[0].address}`], placeOf) };
}
