import { createHash } from 'node:crypto';
import { chmodSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { explainFailure } from '../../../src/services/firmware/diagnosis.js';
import { newEspctl } from '../../support/cli.js';
import { FIRMWARE_ENV, hasEsphome } from '../../support/firmware.js';
import { hasEnded, run } from '../../support/process.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { until } from '../../support/wait.js';

const { ESPCTL_ESPHOME } = FIRMWARE_ENV;
const withNoCache = (env = {}) => newEspctl({ ESPCTL_CACHE: join(scratchFolder(), 'cache'), ...env });

function script(name: string, body: string) {
  const path = scratchFile(name, `#!/bin/sh\n${body}\n`);
  chmodSync(path, 0o755);
  return path;
}

/** No chip's compiler can be had offline, so the real ESPHome generates the code and this plants two images. */
function withoutCompiler() {
  return script(
    'esphome',
    `echo run >> "$0.runs"
    "${ESPCTL_ESPHOME}" --toolchain platformio "$@" --only-generate || exit
    image=$(sed -n 's/.*"firmware_bin_path": "\\(.*\\)",/\\1/p' "$ESPHOME_DATA_DIR"/storage/*.yaml.json)
    mkdir -p "\${image%/*}" && echo app > "$image" && echo whole > "\${image%/*}/firmware.factory.bin"`,
  );
}

describe('firmware list', () => {
  test('shows each profile with its chips and options', async () => {
    const { json } = await newEspctl().json('firmware', 'list');
    expect(json.data.find(({ name }) => name === 'light')).toMatchObject({
      chips: ['esp32', 'esp32-c3', 'esp32-s3', 'host'],
      options: expect.arrayContaining([expect.objectContaining({ name: 'name', default: 'espctl-light' })]),
    });
    expect((await newEspctl()('firmware', 'list', 'light')).stdout).toMatch(/^led_pin +4 +GPIO/m);
  });
});

describe('firmware eject', () => {
  test('writes a copy, and never over other files', async () => {
    const folder = join(scratchFolder(), 'my light');
    expect((await newEspctl().json('firmware', 'eject', 'light', folder)).json.data.file).toBe(
      join(folder, 'light.yaml'),
    );
    expect(readdirSync(folder)).toEqual(['components', 'light', 'light.yaml', 'packages', 'requirements.txt']);

    writeFileSync(join(folder, 'light.yaml'), 'edited');
    expect((await newEspctl()('firmware', 'eject', 'light', folder)).code).toBe(2);
    expect(readFileSync(join(folder, 'light.yaml'), 'utf8')).toBe('edited');
  });
});

describe('firmware build refuses, before it installs anything,', () => {
  test.for([
    [['ligth'], 'Did you mean "light"?'],
    [['light', '--chip', 'esp8266'], 'does not run on esp8266'],
    [['light', '--set', 'led_pim=4'], 'Did you mean "led_pin"?'],
    [['light', '--set', 'led_pin'], 'KEY=VALUE'],
    [['light', '--set', 'name=$chip'], 'Give plain text'],
    [['missing.yaml'], 'does not exist'],
  ])('%j', async ([args, words]) => {
    const espctl = withNoCache();
    const { code, stderr } = await espctl('firmware', 'build', ...args);
    expect(stderr).toContain(words);
    expect(code).toBe(2);
    expect(existsSync(espctl.env.ESPCTL_CACHE)).toBe(false);
  });
});

describe.runIf(hasEsphome())('firmware build', () => {
  test('yields both images and a manifest, adds a chip to it, and compiles nothing twice', async () => {
    const esphome = withoutCompiler();
    const espctl = withNoCache({ ESPCTL_ESPHOME: esphome });
    const out = join(scratchFolder(), 'out');
    const build = (chip: string) =>
      espctl.json('firmware', 'build', 'minimal', '--chip', chip, '--set', 'version=1.10', '--out', out);

    const [first, second] = await Promise.all([build('ESP32C3'), build('esp32-c3')]);
    expect(first.json).toEqual(second.json);
    expect(first.json.data).toMatchObject({ name: 'espctl.minimal', version: '1.10', chip: 'esp32-c3' });
    expect(readFileSync(first.json.data.factoryImage, 'utf8')).toBe('whole\n');
    expect(readFileSync(`${esphome}.runs`, 'utf8')).toBe('run\n');

    await build('esp32');
    const md5 = createHash('md5').update('app\n').digest('hex');
    expect(JSON.parse(readFileSync(join(out, 'manifest.json'), 'utf8'))).toEqual({
      name: 'espctl.minimal',
      version: '1.10',
      new_install_prompt_erase: true,
      builds: ['esp32-c3', 'esp32'].map((chip) => ({
        chipFamily: chip.toUpperCase(),
        parts: [{ path: `minimal-${chip}.factory.bin`, offset: 0 }],
        ota: { path: `minimal-${chip}.ota.bin`, md5 },
      })),
    });
  });

  test("takes a user's own file, and keeps 'http' out of the image's name", async () => {
    const yaml = 'substitutions: {room: hall}\nesphome: {name: $room}\nesp32: {variant: esp32s3}\n';
    const file = scratchFile('http lamp.yaml', yaml);
    const espctl = withNoCache({ ESPCTL_ESPHOME: withoutCompiler() });
    const { json } = await espctl.json('firmware', 'build', file, '--set', 'room=porch');
    expect(json.data).toMatchObject({ name: 'porch', chip: 'esp32-s3' });
    expect(json.data.otaImage).toMatch(/firmware-esp32-s3\.ota\.bin$/);
    expect((await espctl.json('firmware', 'build', file, '--chip', 'esp32')).json.error.message).toContain(
      'is for esp32-s3, not for esp32',
    );
  });

  test.for([
    ['esp32: {variant: esp32}', 'esp32-c3', 'is for esp32, not for esp32-c3'],
    ['esp32: {board: esp32-c3-devkitm-1}', 'host', 'is for esp32-c3, not for host'],
    ['esp8266: {board: d1_mini}', 'esp32', 'is for esp8266, not for esp32'],
  ])('compares --chip with %j before it compiles, and logs no password', async ([platform, chip, message]) => {
    const esphome = script('esphome', `echo "$@" >> "$0.runs"; exec "${ESPCTL_ESPHOME}" "$@"`);
    const file = scratchFile('own.yaml', `esphome: {name: a}\n${platform}\nwifi: {ssid: a, password: hunter222}\n`);
    const espctl = withNoCache({ ESPCTL_ESPHOME: esphome });
    const { code, stderr } = await espctl('firmware', 'build', file, '--chip', chip);

    expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
    expect(readFileSync(`${esphome}.runs`, 'utf8')).not.toContain('compile');
    expect((await run('grep', ['-rl', '--include=*.log', 'hunter222', espctl.env.ESPCTL_CACHE])).stdout).toBe('');
  });

  test.for([
    [
      'esphome: {name: a}\nhost:\nlogger:\n  levle: INFO\n',
      {},
      2,
      /logger \(.*own\.yaml:4\): .*Did you mean \[level\]\?/,
    ],
    ['', {}, 2, /'esphome' section missing/],
    ['esphome: [\n', {}, 2, /Invalid YAML syntax: .* line 2/],
    ['esphome: {name: a}\nhost:\n', { CXX: 'no-such-compiler' }, 1, /no C\+\+ compiler was found/],
  ])('reports the one real error in %j %j, and keeps the log', async ([yaml, env, exitCode, message]) => {
    const espctl = withNoCache({ ESPCTL_ESPHOME, ...env });
    const { code, json } = await espctl.json('firmware', 'build', scratchFile('own.yaml', yaml));
    expect(json.error.message).toMatch(message);
    expect(code).toBe(exitCode);
    expect(readFileSync(/log is in (.*)\.$/.exec(json.error.hint)[1], 'utf8')).toContain('INFO ESPHome');
  });

  test('names a missing Python', async () => {
    const { json } = await withNoCache({ PATH: scratchFolder() }).json('firmware', 'build', 'minimal');
    expect(json.error).toMatchObject({ code: 'TOOL_MISSING', message: expect.stringContaining('Python 3.12') });
  });

  test('says so when pip cannot download ESPHome', async () => {
    const env = { ESPCTL_PYTHON: join(dirname(ESPCTL_ESPHOME), 'python'), PIP_NO_INDEX: '1' };
    const { json } = await withNoCache(env).json('firmware', 'build', 'minimal');
    expect(json.error.message).toBe('Installing ESPHome failed: pip could not download it.');
  });

  test('stops the compilers when it is interrupted', async () => {
    const esphome = script(
      'esphome',
      `(trap 'touch "$0.stopped"; exit' TERM; echo '[1/2] CXX'; sleep 600 & wait) & wait`,
    );
    const build = withNoCache({ ESPCTL_ESPHOME: esphome }).start('firmware', 'build', 'minimal');
    await build.shows('Compiling');
    expect((await build.stop('SIGINT')).code).toBe(130);
    expect(existsSync(`${esphome}.stopped`)).toBe(true);
  });

  test('kills a compiler that misses the request to stop', async () => {
    const esphome = script(
      'esphome',
      `sh -c 'trap "" TERM; echo $$ >"$0.pid"; echo "[1/2] CXX"; exec sleep 600' "$0" & wait`,
    );
    const build = withNoCache({ ESPCTL_ESPHOME: esphome }).start('firmware', 'build', 'minimal');
    await build.shows('Compiling');
    expect((await build.stop('SIGINT')).code).toBe(130);
    await until(() => hasEnded(Number(readFileSync(`${esphome}.pid`, 'utf8'))));
  });
});

test.for([
  ['json.cpp:12:10: fatal error: cJSON.h: No such file or directory\nERROR Host build failed', 'headers of cJSON'],
  ["md5.h:9:10: fatal error: 'openssl/evp.h' file not found", 'headers of OpenSSL'],
  ['Traceback (most recent call last):\nplatformio.http.HTTPClientError\n', 'toolchain or a library could not be'],
  [
    'a.cpp:1:1: warning: x\na.yaml:7:3: error: expected ;\nb.cpp:2:2: error: later\nERROR failed',
    ': a.yaml:7:3: error: expected ;.',
  ],
  ['WARNING Failed to download a.zip, trying a mirror\nERROR Build failed', 'failed: Build failed.'],
  ['Retrying after ConnectionError\na.yaml:7:3: error: expected ;\nERROR failed', ': a.yaml:7:3: error: expected ;.'],
  ['Traceback (most recent call last):\n  File "x.py"\nKeyError: 7\n\n', 'failed: KeyError: 7.'],
  ['Failed config\n\nsubstitutions: None\n  {}\nSubstitutions must be a mapping\n', 'failed: Substitutions must be a'],
])('the log %j is explained', ([log, words]) => {
  expect(explainFailure('Building', scratchFile('build.log', log)).message).toContain(words);
});
