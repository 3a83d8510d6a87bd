import { realpathSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import type { AdoptedDevice } from '../../core/device.js';
import { badInput, hasCode } from '../../core/errors.js';
import { failed, type Result } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import { runEach } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { readBuilds } from '../../store/builds.js';
import type { BuildContext } from '../firmware/toolchain.js';
import { notesOf } from '../ota/notes.js';
import { type LoadedFile, loadFile, requireNode } from './loader.js';
import type { YamlNode } from './node.js';
import { isFolder, isYamlPath, yamlFilesIn } from './paths.js';

type Options = Record<string, string>;

/** A node, with the `--set` options that its devices remember. */
export interface FolderNode {
  node: YamlNode;
  options: Options;
}

/** Two files for the same devices are a mistake, unless a device already has one of them as its source. */
function checkUnique(node: YamlNode, nodes: YamlNode[], isInUse: (node: YamlNode) => boolean): void {
  const isOtherProduct = (other: YamlNode): boolean =>
    node.addsMacSuffix && other.addsMacSuffix && other.project !== node.project;
  const twins = nodes.filter((other) => other !== node && other.name === node.name && !isOtherProduct(other));
  if (twins.length === 0 || (isInUse(node) && !twins.some(isInUse))) return;
  throw badInput(
    `The node "${node.name}" is also defined in ${listed(twins.map(({ file }) => basename(file)))}.`,
    'Adopt the file that the device runs by its own path.',
  );
}

/** Reads the nodes in folders and files. A faulty file becomes a failed result, and a package in a folder is left out. */
export async function readNodes(
  session: Session,
  paths: string[],
  context: BuildContext,
): Promise<(FolderNode | Result<never>)[]> {
  const named = paths.filter((path) => isYamlPath(path) && !isFolder(path));
  const folders = paths.filter((path) => !named.includes(path));
  const isNamed = (file: string): boolean => named.some((path) => resolve(path) === file);
  const files = [...new Set([...named.map((path) => resolve(path)), ...folders.flatMap(yamlFilesIn)])];
  const { home, registry } = session.store;
  const userOf = (file: string): AdoptedDevice | undefined =>
    registry.devices.find((device) => notesOf(device).source === file);

  const read = await runEach(session, files, async (file) => {
    const user = userOf(file);
    const options = (user && readBuilds(home, user).options[file]) ?? {};
    try {
      return { file, options, loaded: await loadFile(file, options, context) };
    } catch (error) {
      if (hasCode(error, 'TOOL_MISSING', 'INTERRUPTED')) throw error;
      return { file, options, error };
    }
  });
  const included = new Set(read.flatMap(({ file, loaded }) => includedBy(file, loaded)));
  const isPackage = (file: string, { node, error }: LoadedFile): boolean =>
    !isNamed(file) && ((!node && !error) || (included.has(realpathSync(file)) && !userOf(file)));
  const kept = read.filter(({ file, loaded }) => !loaded || !isPackage(file, loaded));
  // One of these may be a node whose name has a mistyped substitution.
  const unused = read.filter((one) => !kept.includes(one) && !included.has(realpathSync(one.file)));
  if (unused.length > 0) {
    const names = listed(unused.map(({ file }) => basename(file)));
    session.ui.warn(`These files name no node, and no node includes them, so they were skipped: ${names}.`);
  }
  if (kept.length === 0) {
    throw badInput(`${listed(paths)} holds no ESPHome node.`, "Name the folder with the nodes' YAML files.");
  }
  const nodes = kept.flatMap(({ loaded }) => loaded?.node ?? []);
  return kept.map(({ file, options, loaded, error: fault }) => {
    try {
      if (!loaded) throw fault;
      const node = requireNode(loaded, file);
      checkUnique(node, nodes, (one) => userOf(one.file) !== undefined);
      return { node, options };
    } catch (error) {
      return failed(basename(file), error);
    }
  });
}

function includedBy(file: string, loaded: LoadedFile | undefined): string[] {
  if (!loaded) return [];
  const itself = realpathSync(file);
  return loaded.watched.filter((path) => path !== itself);
}
