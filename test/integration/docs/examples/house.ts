import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { BIN, newEspctl } from '../../../support/cli.js';
import { startMosquitto } from '../../../support/mosquitto.js';
import { run } from '../../../support/process.js';
import { scratchFolder } from '../../../support/scratch.js';
import type { StandIn } from './devices.js';

const BEAT_MS = 250;
/** Shared, so that each command is compiled once. */
const CACHE = scratchFolder();

/** What one block of examples runs in: a working folder, a home, a broker and some devices, all on loopback. */
export class House {
  readonly folder = scratchFolder();
  readonly env: Record<string, string> = newEspctl({ ESPCTL_CACHE: CACHE }).env;
  /** By the name that the examples use. */
  readonly devices = new Map<string, StandIn>();
  broker: Awaited<ReturnType<typeof startMosquitto>>;
  readonly #stops: (() => unknown)[] = [];
  readonly #started = new Map<string, unknown>();

  async open() {
    this.broker = await startMosquitto();
    this.defer(this.broker.stop);
    this.env.PATH = `${join(this.folder, 'bin')}:${this.env.PATH}`;
    this.program('espctl', `exec '${process.env.ESPCTL_TEST_NODE}' '${BIN}' "$@"`);
  }

  async close() {
    for (const stop of this.#stops.reverse()) await stop();
  }

  defer(stop: () => unknown) {
    this.#stops.push(stop);
  }

  /** Keeps something happening, so that a stream has something to show whenever it starts. */
  repeat(work: (beat: number) => unknown) {
    let beat = 0;
    const timer = setInterval(() => Promise.resolve(work(beat++)).catch(() => {}), BEAT_MS);
    this.defer(() => clearInterval(timer));
  }

  /** Starts something on first use. */
  once<T>(name: string, start: () => T): T {
    if (!this.#started.has(name)) this.#started.set(name, start());
    return this.#started.get(name) as T;
  }

  write(name: string, content: string | Buffer, mode?: number) {
    const path = join(this.folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, { mode });
    return path;
  }

  /** Puts a shell script on the PATH. */
  program(name: string, script: string) {
    return this.write(`bin/${name}`, `#!/bin/sh\n${script}\n`, 0o755);
  }

  /** Runs espctl to set the scene. */
  async espctl(...args: string[]) {
    const { code, stdout, stderr } = await run('espctl', args, { env: this.env, cwd: this.folder });
    expect(code, `espctl ${args.join(' ')}\n${stderr}`).toBe(0);
    return stdout;
  }
}
