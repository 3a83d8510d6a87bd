import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { expect } from 'vitest';
import { buildStockProgram, stockEnvironment } from '../peers/stock/build.js';
import { newEspctl, ROOT } from './cli.js';
import { hasNamespace, hasPeers } from './peers.js';
import { start } from './process.js';
import { afterFile, scratchFolder } from './scratch.js';
import { freePort, untilListening } from './servers.js';
import { until } from './wait.js';

export { buildStockProgram };

/** What test/peers/stock/stock.yaml compiles in. */
export const STOCK = { name: 'stock', mac: '06:35:69:AB:F6:01', project: 'acme.stock', version: '7.7.7' };

/** For `describe.runIf(hasStockEsphome())`. It listens on every address, so it needs the namespace. */
export const hasStockEsphome = () => hasPeers('esphome') && hasNamespace();

export const python = (script: string, ...args: string[]) =>
  start('python3', [join(ROOT, 'test', 'peers', script), ...args]);

interface Options {
  port?: number;
  otaPort?: number;
  otaPassword?: string;
  /** The terminal on which the effect Adalight of the light "Strip" listens. */
  serialPort?: string;
}

/** ESPHome's own host build, until the test file is over. It boots again when it restarts. Call it in `beforeAll`. */
export async function startStockEsphome(options: Options = {}) {
  const folder = scratchFolder();
  // An update overwrites the running program.
  const program = join(folder, 'program');
  copyFileSync(await buildStockProgram(), program);
  const { port = await freePort(), otaPort = await freePort() } = options;
  const env = stockEnvironment({ ...options, folder, port, otaPort });
  const boots: ReturnType<typeof start>[] = [];
  let isPowered = false;
  afterFile(() => (isPowered = false));

  const log = () => stripVTControlCharacters(boots.map(({ stdout }) => stdout).join(''));
  const logged = (tag: string) =>
    [...log().matchAll(new RegExp(`\\[${tag}:\\d+\\]: (.*)\\r?\\n`, 'g'))].map(([, text]) => text);

  function boot() {
    const running = start(program, [], { env });
    boots.push(running);
    running.finished().then(({ code }) => isPowered && code === 0 && boot());
  }

  const node = {
    port,
    otaPort,
    program,
    address: `127.0.0.1:${port}`,
    log,
    bootCount: () => boots.length,
    /** What the light "Lamp" wrote to its output, from 0 to 1, with the node's own time in ms. */
    levels: () =>
      logged('level').map((text) => ({ at: Number(text.split(' ')[0]), level: Number(text.split(' ')[1]) })),
    /** What the eight pixels of the light "Strip" showed, as in `['ff0000', …]`. */
    frames: () => logged('frame').map((text) => text.match(/.{6}/g)),
    async start() {
      isPowered = true;
      boot();
      await untilListening(port);
    },
    stop() {
      isPowered = false;
      return boots.at(-1).stop('SIGKILL');
    },
    /** An espctl that has adopted it, as "stock". */
    async adopted() {
      const espctl = newEspctl();
      const { code, stderr } = await espctl('adopt', `esphome://${node.address}`);
      if (code !== 0) throw new Error(stderr);
      return espctl;
    },
    /** A second client, aioesphomeapi. Entities go by their name, or by `Sub-device/Name`. */
    async witness() {
      const client = python('esphome_states.py', String(port));
      const history = (name: string) => client.lines.filter((state) => state.name === name);
      await until(() => history('Firmware').length > 0, 'the first states');
      const latest = (name: string) => history(name).at(-1);
      const sees = (name: string, state: object) =>
        expect.poll(() => latest(name), { timeout: 20_000 }).toMatchObject(state);
      return { history, latest, sees };
    },
  };
  await node.start();
  return node;
}
