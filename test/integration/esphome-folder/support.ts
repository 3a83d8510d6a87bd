import { mkdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { newEspctl } from '../../support/cli.js';
import { FIRMWARE_ENV } from '../../support/firmware.js';
import { scratchFolder } from '../../support/scratch.js';

const LONG_AGO = new Date('2020-01-01');

/** A folder of YAML files that were all last edited before any firmware was built, and an espctl to read it. */
export function yamlFolder(files: Record<string, string | Buffer>) {
  const folder = scratchFolder();
  const path = (name: string) => join(folder, name);
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), text);
    utimesSync(path(name), LONG_AGO, LONG_AGO);
  }
  const edit = (name: string, from: string, to: string) =>
    writeFileSync(path(name), readFileSync(path(name), 'utf8').replace(from, to));
  const espctl = newEspctl({ ESPCTL_ESPHOME: FIRMWARE_ENV.ESPCTL_ESPHOME, ESPCTL_CACHE: scratchFolder() });
  return { folder, path, edit, espctl };
}

/** The results of a run with --json, by device. */
export const byDevice = (run) => Object.fromEntries(run.json.results.map((result) => [result.device, result]));
