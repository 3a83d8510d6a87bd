import { join } from 'node:path';
import type { AdoptedDevice } from '../../core/device.js';
import { badInput, EspctlError, hasCode } from '../../core/errors.js';
import { asObject, type JsonObject } from '../../core/json.js';
import { confirmed, type Plan, type Result, sent, unchanged } from '../../core/outcome.js';
import { providerOf } from '../../drivers/index.js';
import { runEach, runTask } from '../../runtime/runner.js';
import { selectAdopted } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { readIfPresent, writeAtomically } from '../../store/files.js';
import { readSource } from '../config/edits.js';
import { compareFiles, filesFolderOf, readSavedFiles, saveFiles } from './backup-files.js';
import { readEntry, targetOf } from './describe.js';
import { formatFleet } from './format.js';
import { readFleet } from './read.js';
import { readBack } from './read-back.js';
import { BACKUP_ENDING } from './schema.js';

const TITLE = 'An espctl backup. See `espctl fleet restore`.';
/** Windows reserves these names, whatever follows the dot. */
const RESERVED_NAME = /^(con|prn|aux|nul|com\d|lpt\d)$/;

export interface Backup {
  file: string;
  /** Presets, scripts or a dump. */
  files?: string[];
  /** What the backup cannot hold. */
  omitted?: string[];
}

/** In lower case, since device names ignore case and some file systems do too. */
export function backupFileOf(name: string): string {
  return name.toLowerCase().replace(RESERVED_NAME, '$&~') + BACKUP_ENDING;
}

export function checkFolder(folder: string): void {
  if (folder.trim() === '') throw badInput("The folder's name is empty.", 'Is a shell variable unset?');
}

/** Refuses to overwrite a file that cannot be read, or that holds what a wiped device has lost. */
async function checkReplaceable(session: Session, file: string, entry: JsonObject, force: boolean): Promise<void> {
  const refuse = (cause: string, hint: string): void => {
    if (!force) throw new EspctlError('UNSAFE', cause, { hint: `${hint} --force overwrites it.` });
  };
  try {
    const [old] = (await readFleet(session, file)).devices;
    const hadSettings = old?.settings.some((source) => Object.keys(readSource(source, {})).length > 0);
    const lostSettings = hadSettings && Object.keys(asObject(entry.settings)).length === 0;
    if (!lostSettings && !(old?.broker && entry.broker === 'none')) return;
    refuse(
      `The device has lost its ${lostSettings ? 'settings' : 'broker'}, as after a reset, so ${file} was kept.`,
      '`espctl fleet restore` restores them;',
    );
  } catch (error) {
    if (!hasCode(error, 'BAD_INPUT')) throw error;
    refuse(`The backup is damaged, and was left as it is. ${error.message}`, 'Repair it, or');
  }
}

function backUpOne(session: Session, device: AdoptedDevice, folder: string, force: boolean): Promise<Result<Backup>> {
  const target = targetOf(session, device);
  return runTask(target.probe, async (signal): Promise<Plan<Backup>> => {
    const { entry, secondHand, files, omitted, looksReset, hasLost } = await readEntry(target, device, signal, {
      isBackup: true,
    });
    const file = join(folder, backupFileOf(device.name));
    const filesFolder = filesFolderOf(file);
    const data: Backup = {
      file,
      ...(files.length > 0 && { files: files.map(({ name }) => join(filesFolder, name)) }),
      ...(omitted.length > 0 && { omitted }),
    };
    const text = formatFleet(TITLE, [{ name: device.name, entry }]);
    const before = readIfPresent(file)?.toString();
    // Git may have changed its line ends.
    const isSame = before?.replaceAll('\r\n', '\n') === text;
    const saved = providerOf(device, 'backup') ? await readSavedFiles(filesFolder, signal) : new Map<string, Buffer>();
    const changes = compareFiles(files, saved);
    if (isSame && changes.written.length + changes.removed.length === 0)
      return { ...unchanged(data), note: secondHand };
    await readBack(session, device.name, entry);
    if (before !== undefined) await checkReplaceable(session, file, entry, force);
    if (before !== undefined && !force && (looksReset || hasLost?.(saved))) {
      throw new EspctlError('UNSAFE', `The device looks as if it was reset, so ${file} was kept.`, {
        hint: '`espctl fleet restore` restores it; --force overwrites the backup.',
      });
    }
    return {
      sends: [`nothing; ${file} is written`],
      preview: data,
      async perform() {
        saveFiles(filesFolder, changes, target.probe.warn);
        if (!isSame) writeAtomically(file, text);
        return secondHand ? sent(data, secondHand) : confirmed(data);
      },
    };
  });
}

/** Writes a fleet file for each device that answers, with its other files in a folder beside it. */
export async function backUp(session: Session, folder: string, force = false): Promise<Result<Backup>[]> {
  checkFolder(folder);
  const devices = await selectAdopted(session, { everyByDefault: true });
  return runEach(session, devices, (device) => backUpOne(session, device, folder, force));
}
