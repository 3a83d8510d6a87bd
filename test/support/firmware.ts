import { existsSync, mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { expect } from 'vitest';
import { macSuffix } from '../../src/core/mac.js';
import { buildFirmware } from '../../src/services/firmware/build.js';
import { boot, prepareInstance } from '../../src/services/firmware/instance.js';
import { available } from './peers.js';
import { afterUse, removeFolder } from './scratch.js';
import { never, until } from './wait.js';

/** A first build on a busy machine, which may have to wait for others. */
export const BUILD_TIMEOUT_MS = 900_000;

/** Makes the CLI build with the tests' ESPHome, into the cache that they share. */
export const FIRMWARE_ENV = {
  ESPCTL_ESPHOME: resolve('.peers/python/bin/esphome'),
  ESPCTL_CACHE: resolve('.build/cache'),
};

/** For `describe.runIf(hasEsphome())`. */
export function hasEsphome() {
  return available(existsSync(FIRMWARE_ENV.ESPCTL_ESPHOME), 'ESPHome', '`npm test` installs it.');
}

/** The path of a profile's host program, compiled only if its sources changed. */
export async function buildHostProgram(profile: string): Promise<string> {
  const context = { env: { ...process.env, ...FIRMWARE_ENV }, signal: never, ui: { progress() {} } };
  return (await buildFirmware({ source: profile, chip: 'host' }, context)).otaImage;
}

export type Firmware = Awaited<ReturnType<typeof startFirmware>>;

/** A fresh device that runs a profile until the test ends, and boots again when it restarts. */
export async function startFirmware(profile: string, { port = 0, apiPort = 0 } = {}) {
  const state = mkdtempSync(join(tmpdir(), 'espctl-firmware-'));
  const instance = await prepareInstance(await buildHostProgram(profile), state, port, apiPort);
  const lines: string[] = [];
  let running: ReturnType<typeof boot> | undefined;

  function start(): Promise<void> {
    const current = boot(instance, process.env, (line) => lines.push(line));
    running = current;
    current.ended.then(() => (running === current ? start() : undefined)).catch((error) => lines.push(String(error)));
    return current.ready;
  }

  async function stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<void> {
    const current = running;
    running = undefined;
    current?.kill(signal);
    await current?.ended.catch(() => {});
  }

  async function request(path: string, init?: RequestInit) {
    const response = await fetch(`http://${instance.address}${path}`, init);
    const text = await response.text();
    return { status: response.status, body: text ? JSON.parse(text) : undefined };
  }

  const get = async (path: string) => (await request(path)).body;
  const post = (path: string, document?: unknown) =>
    request(path, { method: 'POST', headers: { prefer: 'return=representation' }, body: JSON.stringify(document) });

  afterUse(async () => {
    await stop('SIGKILL');
    await removeFolder(state);
  });
  await start();

  return {
    ...instance,
    clientId: macSuffix(instance.mac),
    request,
    get,
    post,
    start,
    stop,
    log: () => lines.join('\n'),
    pins: (): Promise<Record<string, number>> => get('/board/pins'),

    async drive(levels: Record<string, number>): Promise<void> {
      expect(await post('/board/pins', levels)).toEqual({ status: 204 });
    },

    /** What the firmware put out on a pin or channel since it booted, with its own clock's time. */
    async trace(channel: string, afterSeq = 0) {
      const entries = await get(`/board/trace?after=${afterSeq}`);
      return entries.filter((entry: { channel: string }) => entry.channel === channel);
    },

    async useBroker(port: number, settings: object = {}): Promise<void> {
      expect(await post('/api/mqtt', { broker: '127.0.0.1', port, ...settings })).toEqual({ status: 204 });
      await until(async () => (await get('/api/mqtt')).connected, 'the firmware to connect to the broker');
    },

    /** Kills it outright, and starts it again. */
    async powerCut(): Promise<void> {
      await stop('SIGKILL');
      await start();
    },
  };
}
