// A repeated `ota check` of 40 unchanged nodes, beside `esphome config` on the same files.
import { strictEqual } from 'node:assert';
import { mkdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../scripts/project.js';
import { buildStockProgram, stockEnvironment } from '../../test/peers/stock/build.js';
import { compare, espctl, freePort, newEnvironment, row, scratchFolder, serve, timed } from '../measure.js';

const NODES = 40;
const BEFORE_ANY_BUILD = new Date('2020-01-01');
const SHARED = `esp32: { variant: esp32 }
logger:
wifi: { ssid: home, password: !secret wifi, use_address: 127.0.0.1 }
ota: [{ platform: esphome, password: !secret ota }]
sensor: [{ platform: wifi_signal, name: Signal }, { platform: uptime, name: Uptime }]
switch: [{ platform: gpio, name: Relay, pin: 4 }]
`;

/** Runs a copy of the host build with another name and MAC address, which saves a build for each node. */
async function startNode(program, name, index) {
  const folder = scratchFolder();
  // The compiler stores the first four bytes of the MAC address as one word.
  const patched = program
    .replaceAll('stock\0', `${name}\0`)
    .replace('\x06\x35\x69\xab', () => `\x06\x35\x69${String.fromCharCode(index)}`);
  writeFileSync(join(folder, 'program'), patched, { encoding: 'latin1', mode: 0o755 });
  const [port, otaPort] = [await freePort(), await freePort()];
  await serve([join(folder, 'program')], port, { env: stockEnvironment({ folder, port, otaPort }) });
  return port;
}

export default async function esphomeFolder() {
  const folder = scratchFolder();
  const save = (name, text) => {
    writeFileSync(join(folder, name), text);
    utimesSync(join(folder, name), BEFORE_ANY_BUILD, BEFORE_ANY_BUILD);
    return join(folder, name);
  };
  mkdirSync(join(folder, 'common'));
  save('common/shared.yaml', SHARED);
  save('secrets.yaml', 'wifi: wifi-secret\nota: ota-secret\n');
  const program = readFileSync(await buildStockProgram(), 'latin1');
  const files = [];
  for (let index = 0; index < NODES; index++) {
    const name = `n${1000 + index}`;
    const api = `api: { port: ${await startNode(program, name, index)} }`;
    files.push(save(`${name}.yaml`, `esphome: { name: ${name} }\npackages: [!include common/shared.yaml]\n${api}\n`));
  }
  const env = { ...newEnvironment(), ESPCTL_ESPHOME: join(ROOT, '.peers', 'python', 'bin', 'esphome') };
  await timed(espctl('adopt', folder), { env });
  const { results } = JSON.parse((await timed(espctl('ota', 'check', '--json'), { env })).stdout);
  strictEqual(results.filter(({ data }) => data.state === 'current').length, NODES);
  const [ours] = await compare([espctl('ota', 'check')], { env, rounds: 5 });
  const theirs = await timed(['esphome', 'config', ...files], { env });
  return [row(`\`ota check\`, ${NODES} unchanged YAML nodes`, ours, '`esphome config`', theirs.ms, 'under 0.1')];
}
