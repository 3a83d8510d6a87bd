import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { encodeFrame } from '../../../../src/drivers/muwerk/serial-frame.js';
import { startMosquitto } from '../../../support/mosquitto.js';
import { freePort, httpServer } from '../../../support/servers.js';
import { libcoapServer, option, optionOf, scriptedServer } from '../../coap/support.js';
import { cableTo, speakImprov, startBoard, startCable } from '../../flash/rig.js';
import { makeCertificates } from '../../mqtt/support.js';
import type { House } from './house.js';
import { PUBLISHED, spareBoard } from './props.js';

type Replace = (house: House, line: string, found: string) => string | Promise<string>;

/** Everything outside this machine that the examples name, with what stands in for it. The first that fits wins. */
const PLACES: [name: RegExp, replace: Replace][] = [
  [/mqtts:\/\/espctl@broker\.local/, tlsBroker],
  [/-h broker\.local/, (house) => `-h 127.0.0.1 -p ${house.broker.port}`],
  [/broker\.local|(?<=mqtt:\/\/)localhost(?!:)/, (house) => `127.0.0.1:${house.broker.port}`],
  [/https:\/\/example\.com/, webServer],
  [/coaps:\/\/192\.168\.1\.5/, secureCoapServer],
  [/coap:\/\/192\.168\.1\.5/, coapServer],
  [/(?<=--to )192\.168\.1\.5/, pixelReceiver],
  [/(?<=--host )192\.168\.1\.2/, () => '127.0.0.1'],
  [/192\.168\.1\.0\/24/, async (house) => `127.0.0.1/32 --port ${(await spareBoard(house)).address.split(':')[1]}`],
  [/192\.168\.1\.5(:8081)?/, deviceAddress],
  [/\/dev\/tty\w+/, serialPort],
  [/\/var\/lib\/node_exporter/, (house) => house.folder],
];

async function tlsBroker(house: House) {
  const [{ ca, server }, port] = [makeCertificates(), await freePort()];
  const config = [`listener ${port} 127.0.0.1`, `certfile ${server.cert}`, `keyfile ${server.key}`];
  house.defer((await startMosquitto({ config })).stop);
  house.write('ca.pem', readFileSync(ca));
  return `mqtts://espctl@localhost:${port}`;
}

async function webServer(house: House) {
  return (await house.once('web', () => httpServer(({ url }, response) => response.end(PUBLISHED[basename(url)])))).url;
}

/** It has every resource, and takes every method. */
async function coapServer() {
  const server = await scriptedServer((request, reply) => {
    const isListing = optionOf(request, 'Uri-Path')?.toString() === '.well-known';
    if (isListing) reply({ options: [option('Content-Format', 40)], payload: Buffer.from('</t>;rt="temperature"') });
    else if (request.code !== '0.01') reply({ code: '2.04' });
    else reply({ options: optionOf(request, 'Observe') ? [option('Observe', 1)] : [], payload: Buffer.from('21.5') });
  });
  return server.url;
}

async function secureCoapServer(house: House) {
  const server = await libcoapServer({ key: 'secret12' });
  house.defer(server.stop);
  await server.put('/state', 'on');
  return server.secureUrl;
}

async function pixelReceiver(house: House) {
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  await once(socket, 'listening');
  house.defer(() => socket.close());
  return `127.0.0.1:${socket.address().port}`;
}

/** The device that the line names, or else the hall. A board that replaces another is a new one. */
async function deviceAddress(house: House, line: string) {
  if (line.includes('--replace')) return (await spareBoard(house)).address;
  return (house.devices.get(/--name (\w+)/.exec(line)?.[1]) ?? house.devices.get('hall')).address;
}

/** A pseudo-terminal with a mock of the ROM loader behind it, or with firmware that logs and speaks Improv. */
async function serialPort(house: House, line: string, path: string) {
  const isFlashed = line.includes('espctl flash');
  const chip = line.includes('--layout') ? 'esp8266' : 'esp32';
  const cable = await house.once(`${path} ${isFlashed} ${chip}`, async () => {
    const plugged = isFlashed ? await cableTo(await startBoard(chip), {}) : await startCable();
    speakImprov(plugged, { urls: [`http://${(await spareBoard(house)).address}`] });
    house.defer(plugged.pull);
    return plugged;
  });
  const ping = encodeFrame({ kind: 'ping', clock: '1', node: 'uno' }, 0);
  const chatter = line.includes('--muserial') ? ping : '[I][app:117]: setup() finished successfully!\r\n';
  if (line.includes('espctl monitor')) house.repeat(() => cable.send(chatter));
  return cable.port;
}

/** Throws on an address, a host or a path that is not the test's own. */
export function expectNothingOutside(line: string) {
  const addresses = /\b(?!127\.0\.0\.1\b|0\.0\.0\.0\b)\d+(\.\d+){3}|\.(local|com|org|net)\b/;
  const others = /:\/\/(?!(\w+@)?(127\.0\.0\.1|localhost)\b)|\s\/(dev\/(?!pts\/|null)|var\/|etc\/|usr\/)/;
  const [found] = addresses.exec(line) ?? others.exec(line) ?? [];
  if (found) throw new Error(`"${found}" has no stand-in in places.ts: ${line}`);
}

/** The line with each outside name replaced. */
export async function withStandIns(line: string, house: House) {
  let local = line;
  for (const [name, replace] of PLACES) {
    for (const [found] of local.matchAll(new RegExp(name, 'g'))) {
      local = local.replace(name, await replace(house, line, found));
    }
  }
  expectNothingOutside(local.replaceAll(house.folder, 'FOLDER'));
  return local;
}
