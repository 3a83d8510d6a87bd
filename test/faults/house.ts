import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { parseDocument } from 'yaml';
import { startMosquitto } from '../support/mosquitto.js';
import { scratchFile, scratchFolder } from '../support/scratch.js';
import { BUILT_FAMILIES, type Family, type Specimen, VIRTUAL_FAMILIES } from './families.js';
import { runInProcess } from './in-process.js';
import { SECRET } from './planted.js';

export const LOGIN = { username: 'house', password: SECRET };
export const PATIENCE = ['--timeout', '30s'];

export type Resident = Awaited<ReturnType<Awaited<ReturnType<typeof startHouse>>['moveIn']>>;

export const startBroker = () => startMosquitto({ users: { [LOGIN.username]: SECRET } });

/** Writes a fleet file and a backup that each differ from the device, into its home. */
async function declare(home: string, espctl: (...argv: string[]) => Promise<unknown>) {
  expect(await espctl('fleet', 'backup', home, ...PATIENCE)).toMatchObject({ code: 0 });
  const [backup, fleet] = [join(home, 'it.backup.yaml'), join(home, 'fleet.yaml')];
  const document = parseDocument(readFileSync(backup, 'utf8'));
  const settings = { ...document.toJS().devices.it.settings, inputs: [{ index: 6, invert: true }] };
  document.setIn(['devices', 'it', 'settings'], settings);
  for (const path of [backup, fleet]) writeFileSync(path, `${document}`);
  return { fleet, backups: join(home, 'backups') };
}

/** A broker with a password, and a way to put healthy devices on it. */
export async function startHouse() {
  const mosquitto = await startBroker();
  const brokerUrl = `mqtt://${LOGIN.username}:${encodeURIComponent(SECRET)}@127.0.0.1:${mosquitto.port}`;
  const secretFile = scratchFile('secret', SECRET);

  /** Starts a device, and adopts it as "it" into a home of its own. */
  async function moveIn(family: Family) {
    const start: (broker: string) => Promise<Specimen> = { ...VIRTUAL_FAMILIES, ...BUILT_FAMILIES }[family];
    const { target, kind, words, setUp = [] } = await start(brokerUrl);
    const home = scratchFolder();
    const espctl = (...argv: string[]) => runInProcess(argv, { ESPCTL_HOME: home });
    const adoption = [target, ...(kind ? ['--kind', kind] : [])];
    const steps = [
      ['mqtt', 'use', brokerUrl, ...PATIENCE],
      ['adopt', ...adoption, '--name', 'it', '--ota-password-file', secretFile, ...PATIENCE],
      ...setUp,
      ['device', 'use', 'it'],
    ];
    for (const argv of steps) expect(await espctl(...argv), `${family}: ${argv[0]}`).toMatchObject({ code: 0 });
    const fleet = words?.setting && (await declare(home, espctl));
    return {
      family,
      home,
      espctl,
      words: { ...words, ...fleet, address: target, adoption, brokerUrl, secretFile, home },
    };
  }

  return { mosquitto, moveIn };
}
