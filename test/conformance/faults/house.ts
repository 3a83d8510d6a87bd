import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { parseDocument } from 'yaml';
import { startMosquitto } from '../../support/mosquitto.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { BUILT_FAMILIES, type Family, kindOf, type Specimen, VIRTUAL_FAMILIES } from './families.js';
import { runInProcess } from './in-process.js';
import { SECRET } from './planted.js';

export const LOGIN = { username: 'house', password: SECRET };
export const PATIENCE = ['--timeout', '30s'];

export type Resident = Awaited<ReturnType<Awaited<ReturnType<typeof startHouse>>['moveIn']>>;

export const startBroker = () => startMosquitto({ users: { [LOGIN.username]: SECRET } });

export const recordIn = (home: string) =>
  JSON.parse(readFileSync(join(home, 'registry.json'), 'utf8')).devices.find(({ name }) => name === 'it');

/** Writes fleet files and a backup that each differ from the device, into its home. */
async function declare(home: string, espctl: (...argv: string[]) => Promise<unknown>, otherSettings?: object) {
  expect(await espctl('fleet', 'backup', home, ...PATIENCE)).toMatchObject({ code: 0 });
  const [backup, fleet] = [join(home, 'it.backup.yaml'), join(home, 'fleet.yaml')];
  const document = parseDocument(readFileSync(backup, 'utf8'));
  const [moved, settingsFile] = [join(home, 'moved.yaml'), join(home, 'settings.json')];
  const withPrefix = document.clone();
  withPrefix.setIn(['devices', 'it', 'topicPrefix'], 'moved');
  writeFileSync(moved, `${withPrefix}`);
  writeFileSync(settingsFile, JSON.stringify({ inputs: [{ index: 9, invert: true }] }));
  const settings = {
    ...document.toJS().devices.it.settings,
    ...(otherSettings ?? { inputs: [{ index: 6, invert: true }] }),
  };
  document.setIn(['devices', 'it', 'settings'], settings);
  for (const path of [backup, fleet]) writeFileSync(path, `${document}`);
  return { fleet, moved, settingsFile, backups: join(home, 'backups') };
}

/** A broker with a password, and a way to put healthy devices on it. */
export async function startHouse() {
  const mosquitto = await startBroker();
  const brokerUrl = `mqtt://${LOGIN.username}:${encodeURIComponent(SECRET)}@127.0.0.1:${mosquitto.port}`;
  const secretFile = scratchFile('secret', SECRET);

  /** Starts a device, and adopts it as "it" into a home of its own. */
  async function moveIn(family: Family) {
    const start: (broker: string) => Promise<Specimen> = { ...VIRTUAL_FAMILIES, ...BUILT_FAMILIES }[family];
    const { target, kind, boardId, words, setUp = [] } = await start(brokerUrl);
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
    const fleet = words?.setting && (await declare(home, espctl, words.otherSettings));
    const record = recordIn(home);
    expect(record.kind).toBe(kindOf(family));
    return {
      family,
      /** Undefined for a device that has no address, or nothing to tell it from another board. */
      boardId: record.routes.http || record.routes.api ? (boardId ?? record.mac ?? record.facts.boardId) : undefined,
      home,
      espctl,
      words: { ...words, ...fleet, address: target, adoption, brokerUrl, secretFile, home },
    };
  }

  return { mosquitto, moveIn };
}
