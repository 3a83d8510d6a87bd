import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { VirtualMuwerk } from '../../../src/demo/muwerk/device.js';
import { newEspctl } from '../../support/cli.js';
import { FIRMWARE_ENV } from '../../support/firmware.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { scratchFolder } from '../../support/scratch.js';
import { freePort } from '../../support/servers.js';
import { KEYS } from '../../support/terminal.js';

const FIRST = 'How do you want to add devices?';

it('starts with a search and the ESPHome folder, and describes each choice within 80 columns', async () => {
  const terminal = newEspctl().atTerminal('adopt');
  await terminal.answer('only on your broker', KEYS.ctrlC);
  const { text } = await terminal.finished();
  expect(text).toMatch(/Search my network +Finds devices.*\s+Use my ESPHome folder +Reads addresses/);
  expect(text.split(/[\r\n]/).filter((line) => line.length > 80)).toEqual([]);
});

it.runIf(hasNamespace() && hasPeers('mosquitto'))('adopts what a search finds', async (context) => {
  const broker = await startMosquitto();
  context.onTestFinished(broker.stop);
  const lamp = await new VirtualMuwerk({ broker: broker.url, client: 'porch' }).start();
  context.onTestFinished(() => lamp.stop());
  const espctl = newEspctl({ ESPCTL_BROKER: broker.url });
  const terminal = espctl.atTerminal('adopt');
  await terminal.answer(FIRST, KEYS.enter);
  await terminal.answer('(Enter to skip)', KEYS.enter);
  await terminal.answer('Adopt which?', KEYS.enter);
  expect((await terminal.finished()).code).toBe(0);
  expect(espctl.devices()).toMatchObject([{ name: 'porch', kind: 'muwerk' }]);
});

it.runIf(hasPeers('esphome'))('reads an ESPHome folder under ~, and asks again for one that has no YAML', async () => {
  const home = scratchFolder();
  const espctl = newEspctl({ HOME: home, ESPCTL_ESPHOME: FIRMWARE_ENV.ESPCTL_ESPHOME });
  const terminal = espctl.atTerminal('adopt', '--timeout', '2s');
  await terminal.answer(FIRST, KEYS.down + KEYS.enter);
  await terminal.answer('The folder with your YAML files:', `~${KEYS.enter}`);
  await terminal.answer('holds no YAML file', '');
  const wifi = 'wifi: { ssid: home, use_address: 127.0.0.1 }';
  writeFileSync(
    join(home, 'shed.yaml'),
    `esphome: { name: shed }\nesp8266: { board: d1_mini }\n${wifi}\napi: { port: ${await freePort()} }\n`,
  );
  terminal.type(KEYS.enter);
  expect((await terminal.finished()).code).toBe(3);
  expect(espctl.devices()).toMatchObject([{ name: 'shed', kind: 'esphome' }]);
});
