import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Device, isAdopted } from '../../core/device.js';
import { messageOf } from '../../core/errors.js';
import type { Access, Installed, UpdateFile } from '../../drivers/capabilities/ota.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { Task } from '../../runtime/task.js';
import { addBuild, type BuildInputs, type BuildRecord, readBuilds } from '../../store/builds.js';
import type { YamlNode } from '../esphome-folder/node.js';
import { findImages } from '../firmware/artifacts.js';
import { buildFolder } from '../firmware/build.js';
import { toRecipe } from '../firmware/recipe.js';
import { type Comparison, compareInputs, editsSinceBuild } from './changes.js';
import { toUpdateFile, type UpdateImage } from './image.js';
import { notesOf } from './notes.js';
import type { BuiltSource } from './release.js';
import { isSameFirmware } from './verify.js';

// What each device has run, and what that was built from: the basis of `ota check` and `ota rollback`.

type Context = Pick<DeviceContext & Task, 'device' | 'secrets' | 'session' | 'warn'>;

export function recordsOf({ session, device }: { session: Context['session']; device: Device }): BuildRecord[] {
  return isAdopted(device) ? readBuilds(session.store.home, device).records : [];
}

/** A record that cannot be written does not fail the update that it describes. */
export function recordBuild(
  { session, device, warn }: Context,
  { version, build }: Installed,
  file: (UpdateImage & Pick<UpdateFile, 'access'>) | undefined,
  inputs: BuildInputs | undefined,
): void {
  if (!isAdopted(device) || session.settings.dryRun) return;
  const image = file && { md5: file.md5, source: file.source, name: file.name, version: file.version, access: file.access };
  try {
    addBuild(session.store.home, device, { version, build, inputs, image }, file?.bytes);
  } catch (error) {
    warn(`espctl could not keep a copy of this firmware. ${messageOf(error)}`);
  }
}

/** The image that a node runs, if the last build by ESPHome in its folder, or by espctl, is that one. */
function findRunningImage({ session }: Context, { file }: YamlNode, build: string): UpdateImage | undefined {
  const ours = join(buildFolder(toRecipe({ source: file }), session.env), 'data');
  for (const data of [join(dirname(file), '.esphome'), ours]) {
    try {
      const { otaImage, name, version } = findImages(data, file, '');
      const image = toUpdateFile(readFileSync(otaImage), file);
      if (image.mentions(build)) return { ...image, name, version };
    } catch {
      // It was never built there, or that build is incomplete.
    }
  }
  return undefined;
}

/** Starts the record of firmware that something else installed, so that a later edit shows and can be rolled back. */
function recordForeignBuild(context: Context, node: YamlNode, installed: Installed): void {
  if (installed.build === undefined) return;
  const inputs = editsSinceBuild(node, installed).length === 0 ? node.inputs : undefined;
  const image = findRunningImage(context, node, installed.build);
  const { key, otaPassword, username, password } = context.secrets;
  const stored: Access = { key, otaPassword, username, password, otaPort: notesOf(context.device).yamlPort };
  const access = inputs ? node.access : stored;
  if (inputs || image) recordBuild(context, installed, image && { ...image, access }, inputs);
}

/** Compares a device with its YAML file or profile. Builds nothing. */
export function compareWithSource(context: Context, source: Pick<BuiltSource, 'inputs' | 'node'>, installed: Installed): Comparison {
  const record = recordsOf(context).find((one) => isSameFirmware(one, installed));
  if (!record && source.node) recordForeignBuild(context, source.node, installed);
  return compareInputs(source, installed, record?.inputs);
}
