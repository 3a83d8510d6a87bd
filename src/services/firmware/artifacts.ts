import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { EspctlError } from '../../core/errors.js';
import { asArray, asObject, asString, type JsonObject, tryParseJson } from '../../core/json.js';
import { readIfPresent, writeAtomically } from '../../store/files.js';

/** What a build made. The paths are absolute. */
export interface Artifacts {
  /** As the device reports them. */
  name: string;
  version: string;
  chip: string;
  /** The whole flash, for offset 0 over serial. The host has none. */
  factoryImage: string | null;
  /** The application alone. For the host, this is the program. */
  otaImage: string;
  manifest: string;
}

export type Images = Omit<Artifacts, 'manifest'>;

function readJson(path: string): JsonObject {
  return asObject(tryParseJson(readIfPresent(path) ?? ''));
}

/** Finds what ESPHome built from `configFile`, by the record that it keeps in its data folder. */
export function findImages(dataFolder: string, configFile: string, esphomeVersion: string): Images {
  const record = readJson(join(dataFolder, 'storage', `${basename(configFile)}.json`));
  const otaImage = asString(record.firmware_bin_path);
  if (otaImage === undefined || !existsSync(otaImage)) {
    throw new EspctlError('TOOL_FAILED', 'ESPHome reported success, but left no image.', {
      hint: `espctl is made for ESPHome ${esphomeVersion}. If ESPCTL_ESPHOME is set, try without it.`,
    });
  }
  const defines = readFileSync(join(String(record.build_path), 'src', 'esphome', 'core', 'defines.h'), 'utf8');
  const defined = (name: string) => new RegExp(`^#define ESPHOME_${name} "(.*)"`, 'm').exec(defines)?.[1];
  const factoryImage = join(dirname(otaImage), 'firmware.factory.bin');
  return {
    name: defined('PROJECT_NAME') ?? String(record.name),
    version: defined('PROJECT_VERSION') ?? String(record.esphome_version),
    chip: (defined('VARIANT') ?? String(record.esp_platform)).toLowerCase(),
    factoryImage: existsSync(factoryImage) ? factoryImage : null,
    otaImage,
  };
}

/** An ESP Web Tools manifest. Builds for other chips stay in it while they are of the same firmware and version. */
function manifestWith(earlier: JsonObject, { name, version }: Images, build: JsonObject): JsonObject {
  const kept = earlier.name === name && earlier.version === version ? asArray(earlier.builds) : [];
  const others = kept.filter((other) => asObject(other).chipFamily !== build.chipFamily);
  return { name, version, new_install_prompt_erase: true, builds: [...others, build] };
}

/** Copies the images into `folder` as `LABEL-CHIP.*.bin`, and lists them in its manifest.json. */
export function writeArtifacts(images: Images, folder: string, label: string): Artifacts {
  // A device takes any path that holds "http" for a whole URL, and escapes nothing.
  const stem = `${/^(?!.*http)[\w.-]+$/.test(label) ? label : 'firmware'}-${images.chip}`;
  const [factoryName, otaName] = [`${stem}.factory.bin`, `${stem}.ota.bin`];
  const ota = readFileSync(images.otaImage);
  writeAtomically(join(folder, otaName), ota, images.chip === 'host' ? 0o755 : 0o644);
  if (images.factoryImage) writeAtomically(join(folder, factoryName), readFileSync(images.factoryImage));

  const manifest = join(folder, 'manifest.json');
  const build = {
    chipFamily: images.chip.toUpperCase(),
    parts: images.factoryImage ? [{ path: factoryName, offset: 0 }] : [],
    ota: { path: otaName, md5: createHash('md5').update(ota).digest('hex') },
  };
  writeAtomically(manifest, `${JSON.stringify(manifestWith(readJson(manifest), images, build), null, 2)}\n`);
  const factoryImage = images.factoryImage && join(folder, factoryName);
  return { ...images, factoryImage, otaImage: join(folder, otaName), manifest };
}
