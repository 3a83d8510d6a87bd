import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { ejectProfile } from '../../../src/services/firmware/eject.js';
import { firmwareFolder, listProfiles } from '../../../src/services/firmware/profiles.js';
import { FIRMWARE_ENV, hasEsphome } from '../../support/firmware.js';
import { run } from '../../support/process.js';
import { scratchFolder } from '../../support/scratch.js';

const sourceOf = (name: string) =>
  parse(readFileSync(firmwareFolder('profiles', `${name}.yaml`), 'utf8'), { logLevel: 'error' });

describe.runIf(hasEsphome()).each(listProfiles())('the profile $name', ({ name, description, chips, options }) => {
  const source = sourceOf(name);

  test('describes itself, and has a default for each option', () => {
    expect(description).toMatch(/^\w+ .{10,}/);
    expect(chips).toContain('host');
    expect(source.substitutions.profile).toBe(name);
    expect(Object.keys(source.substitutions)).toEqual(expect.arrayContaining(Object.keys(source['.options'] ?? {})));
    expect(options.map((option) => option.name)).toContain('name');
  });

  const variants = [...chips.map((chip) => ({ chip })), ...(source['.profile'].variants ?? [])];

  test.for(variants)('passes validation and code generation, as an ejected copy, with %j', async (variant) => {
    const { folder, file } = ejectProfile(name, scratchFolder());
    const substitutions = Object.entries(variant).flatMap(([key, value]) => ['-s', key, String(value)]);
    // The default toolchain asks a registry about libraries even to generate code.
    const toolchain = variant.chip === 'host' ? [] : ['--toolchain', 'platformio'];
    const args = [...toolchain, ...substitutions, 'compile', '--only-generate', file];
    const esphome = await run(FIRMWARE_ENV.ESPCTL_ESPHOME, args);
    expect(esphome.code, esphome.stdout + esphome.stderr).toBe(0);

    const generated = (path: string) =>
      readFileSync(join(folder, '.esphome', 'build', `espctl-${name}`, 'src', path), 'utf8');
    const main = generated('main.cpp');
    const inSafeMode = main.slice(0, main.indexOf('->should_enter_safe_mode('));
    expect(inSafeMode, 'the password must guard safe mode too').toContain(`OxrsComponent("${name}"`);
    expect(inSafeMode).not.toMatch(/mark_normal_boot|add_extension/);
    expect(main).toMatch(/apiserver_id->set_reboot_timeout\(0\)/);
    if (variant.chip === 'host') return;

    const defines = generated('esphome/core/defines.h');
    expect(defines).toContain('ESPHOME_LOOP_TASK_STACK_SIZE 12288');
    const usesUsb = variant.chip !== 'esp32' && variant.console !== 'uart';
    expect(main.includes('UART_SELECTION_USB_SERIAL_JTAG'), 'the log and Improv follow `console`').toBe(usesUsb);
    if (!/^#define USE_WIFI$/m.test(defines)) return;
    const key = /SAVED_WIFI_KEY = (\d+)/.exec(generated('esphome/components/oxrs/machine_esp32.cpp'))?.[1];
    const erased = 'forgetting WiFi must erase the record that ESPHome reads';
    expect(generated('esphome/components/wifi/wifi_component.cpp'), erased).toContain(
      `App.get_config_version_hash() : ${key}UL`,
    );
    expect(generated('esphome/components/esp32/preferences.cpp'), erased).toContain('nvs_open("esphome"');
  });
});

test('the docs list every source file that only an ESP32 compiler could check', () => {
  const files = readdirSync(firmwareFolder('components'), { recursive: true, encoding: 'utf8' });
  const forChipOnly = files.filter(
    (file) => file.endsWith('.cpp') && readFileSync(firmwareFolder('components', file), 'utf8').includes('USE_ESP32'),
  );
  expect(forChipOnly).not.toEqual([]);
  const docs = readFileSync('docs/verification.md', 'utf8');
  for (const file of forChipOnly) expect(docs).toContain(file.replaceAll('\\', '/'));
});
