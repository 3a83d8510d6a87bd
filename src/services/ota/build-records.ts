import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { type Device, isAdopted } from '../../core/device.js';
import { messageOf } from '../../core/errors.js';
import type { Firmware, Installed } from '../../drivers/capabilities/ota.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { Task } from '../../runtime/task.js';
import { addBuild, type BuildRecord, readBuilds, saveBuilds } from '../../store/builds.js';
import type { YamlNode } from '../esphome-folder/node.js';
import { findImages } from '../firmware/artifacts.js';
import { buildFolder } from '../firmware/build.js';
import { type Comparison, editsSinceBuild, editsSinceRecord, type Reason, toComparison } from './changes.js';
import { toUpdateFile } from './image.js';
import { accessOf, saveAccess } from './logins.js';
import { notesOf, saveNotes } from './notes.js';
import type { BuiltSource, Release } from './release.js';
import { isSameFirmware } from './verify.js';

// What each device has run, and what that was built from: the basis of `ota check` and `ota rollback`.

type Context = DeviceContext & Task;

export function recordsOf({ session, device }: { session: Task['session']; device: Device }): BuildRecord[] {
  return isAdopted(device) ? readBuilds(session.store.home, device).records : [];
}

/** A record that cannot be written does not fail the update that it describes. */
function recordBuild(
  { session, device, warn }: Context,
  { version, build }: Installed,
  origin: Pick<BuildRecord, 'inputs' | 'access'>,
  file: Firmware | undefined,
): void {
  if (!isAdopted(device) || session.settings.dryRun) return;
  const image = file?.md5 ? { md5: file.md5, source: file.source, name: file.name, version: file.version } : undefined;
  try {
    addBuild(session.store.home, device, { version, build, ...origin, image }, file?.bytes);
  } catch (error) {
    warn(`espctl could not keep a copy of this firmware. ${messageOf(error)}`);
  }
}

/** Makes a YAML file or a profile the device's source. Its options may hold secrets, so they are not in the registry. */
export async function rememberSource(context: Context, { location, options }: BuiltSource): Promise<void> {
  const { session, device } = context;
  if (!isAdopted(device) || session.settings.dryRun) return;
  const { home } = session.store;
  const stored = readBuilds(home, device).options[location] ?? {};
  if (!isDeepStrictEqual(stored, options)) saveBuilds(home, device, { options: { [location]: options } });
  await saveNotes(context, { source: location, manifest: undefined });
}

/** Records that the device runs `firmware`. What espctl built becomes its source, unless it remembers a manifest. */
export async function recordInstalled(
  context: Context,
  release: Release | undefined,
  installed: Installed,
  firmware: Firmware,
): Promise<void> {
  const [latest] = recordsOf(context);
  const isRecorded = latest?.image !== undefined && latest.image.md5 === firmware.md5;
  const access = accessOf(release);
  const inputs = release?.built?.inputs ?? release?.record?.inputs;
  if (!isRecorded || inputs) recordBuild(context, installed, { inputs, access }, firmware);
  if (access) await saveAccess(context, access);
  if (release?.built && notesOf(context.device).manifest === undefined) await rememberSource(context, release.built);
}

/** The running firmware, if it is the last build of the file by ESPHome itself or by `espctl firmware build`. */
function findRunningImage({ session }: Context, node: YamlNode, build: string): Firmware | undefined {
  const { file } = node;
  for (const data of [join(dirname(file), '.esphome'), join(buildFolder(node, session.env), 'data')]) {
    try {
      const { otaImage, name, version } = findImages(data, file, node.inputs.esphome);
      const image = toUpdateFile(readFileSync(otaImage), file);
      if (image.mentions(build)) return { ...image, name, version };
    } catch {
      // It was never built there, or that build is incomplete.
    }
  }
  return undefined;
}

/** Starts the record of firmware that something else installed, so that a later edit shows and can be rolled back. */
function examineForeignBuild(context: Context, source: BuiltSource, installed: Installed): Reason[] {
  const { node } = source;
  const image = node && installed.build ? findRunningImage(context, node, installed.build) : undefined;
  const edits = editsSinceBuild(source, installed);
  const { key, otaPassword, username, password } = context.secrets;
  const stored = { key, otaPassword, username, password, otaPort: notesOf(context.device).yamlPort };
  const inputs = { ...source.inputs, esphome: installed.esphomeVersion ?? source.inputs.esphome };
  const origin = edits.length === 0 ? { inputs, access: node?.access } : { access: stored };
  if (context.isStored && (edits.length === 0 || image)) recordBuild(context, installed, origin, image);
  return edits;
}

/** Compares a device with its YAML file or profile. Builds nothing, and with `readOnly` starts no record. */
export function compareWithSource(
  context: Context,
  source: BuiltSource,
  installed: Installed,
  { readOnly = false } = {},
): Comparison {
  const record = recordsOf(context).find((one) => isSameFirmware(one, installed));
  const editsWithoutRecord = (): Reason[] =>
    readOnly ? editsSinceBuild(source, installed) : examineForeignBuild(context, source, installed);
  const edits = record ? editsSinceRecord(source, installed, record.inputs) : editsWithoutRecord();
  return toComparison(edits, source.inputs.esphome, installed.esphomeVersion ?? record?.inputs?.esphome);
}

/** The same for a device that cannot be asked. Undefined when espctl does not know what it ran last. */
export function compareWithLastRecord(context: Context, source: BuiltSource): Comparison | undefined {
  const [{ inputs } = {}] = recordsOf(context);
  return inputs && toComparison(editsSinceRecord(source, { names: [] }, inputs), source.inputs.esphome, inputs.esphome);
}
