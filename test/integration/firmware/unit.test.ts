import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';

const COMPONENTS = resolve('firmware/components');
const TESTS = resolve('firmware/test');
const BUILD = resolve('.build/unit');
const BUILD_TIMEOUT_MS = 900_000;

/** A file is portable when no header of ESPHome's can be reached from it. */
function isPortable(path: string): boolean {
  const includes = [...readFileSync(path, 'utf8').matchAll(/^#include "(.+)"/gm)].map((match) => match[1]);
  return includes.every((header) => !header.startsWith('esphome/') && isPortable(join(dirname(path), header)));
}

const portable = readdirSync(COMPONENTS, { recursive: true, encoding: 'utf8' }).filter(
  (file) => file.endsWith('.cpp') && isPortable(join(COMPONENTS, file)),
);
const areas = readdirSync(TESTS, { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map((entry) => entry.name);

async function run(command: string, ...args: string[]): Promise<string> {
  const { stdout } = await promisify(execFile)(command, args, { maxBuffer: 1 << 26 }).catch((error) => {
    throw new Error(`${command} failed:\n${error.stdout}${error.stderr || error.message}`.slice(0, 20_000));
  });
  return stdout;
}

function make(target: string): Promise<string> {
  const variables = [`BUILD=${BUILD}`, `PORTABLE=${portable.join(' ')}`];
  return run('nice', 'make', '--silent', `-j${availableParallelism()}`, '-C', TESTS, ...variables, target);
}

describe.skipIf(process.platform !== 'linux')('the portable C++', { timeout: BUILD_TIMEOUT_MS }, () => {
  test.for(areas)('passes the tests in %s under ASan and UBSan', async (area) => {
    const program = join(BUILD, `${area}.test`);
    await make(program);
    expect(await run(program)).toMatch(/assertions: +[1-9].* 0 failed/);
  });

  test('compiles for a 32-bit target with the integer types of an ESP32', async () => {
    expect(portable).toContain(join('oxrs', 'device.cpp'));
    await make('arm');
  });
});
