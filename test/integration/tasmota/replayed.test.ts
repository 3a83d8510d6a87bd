import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { hasSamples, samplePath } from '../../support/samples.js';
import { httpServer } from '../../support/servers.js';
import { adopt } from './support.js';

const textOf = (name: string) => readFileSync(samplePath('tasmota', name), 'utf8');

/** Answers `Status` with a recording, under recorded headers. It knows only its state words besides. */
function replay(name: string, StateText1: string) {
  const headers = textOf('http-headers-16.0.0.txt')
    .trim()
    .split(/\r?\n/)
    .slice(1)
    .flatMap((line) => line.split(': '));
  return httpServer(({ url }, response) => {
    const [, command] = url.split('/cm?cmnd=');
    if (!command) return void response.writeHead(404).end();
    const other = command === 'StateText1' ? { StateText1 } : { Command: 'Unknown' };
    response.writeHead(200, headers).end(command.startsWith('Status') ? textOf(name) : JSON.stringify(other));
  });
}

describe.runIf(hasSamples)('a device that answers with a recording', () => {
  test.each([
    ['5.10.0-german.invalid.txt', 'OFF', ['sensor/AM2301/Temperatur 1.5', 'switch/XXX off']],
    ['8.5.0-shutter.invalid.txt', 'AUS', ['cover/Shutter1 open']],
    ['11.1.0-plug.json', 'OFF', ['sensor/ENERGY/Total 0.179', 'switch/Device 16 off']],
    ['16.0.0-plug.json', 'OFF', ['sensor/ENERGY/Voltage 233', 'switch/Device 21 on']],
    ['16.0.0-rgbct.json', 'OFF', ['light/light on']],
  ])('%s is adopted and read', async (name, offWord, some) => {
    const espctl = await adopt((await replay(`http-status0-${name}`, offWord)).address);
    expect((await espctl('status')).data.firmware.version).toBe(name.split('-')[0]);
    const { entities } = (await espctl('entity', 'list')).data;
    expect(entities.map(({ id, value }) => `${id} ${value}`)).toEqual(expect.arrayContaining(some));
    expect((await espctl('config', 'get', 'LogPort')).data.value).toBe(514);
  });
});
