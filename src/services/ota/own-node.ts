import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import type { Device } from '../../core/device.js';
import { badInput } from '../../core/errors.js';
import { asString } from '../../core/json.js';
import { compareVersions } from '../../core/version.js';
import type { Installed } from '../../drivers/capabilities/ota.js';
import { hasNodeName, hasTitle, type YamlNode } from '../esphome-folder/node.js';
import { isYamlPath } from '../esphome-folder/paths.js';
import type { Allowances } from './compatibility.js';
import { notesOf } from './notes.js';
import type { BuiltSource } from './release.js';

/** Says what the device is, if that is not the file's node. One that reports no node name is judged by its record. */
function otherNode(node: YamlNode, device: Device, { nodeName }: Installed): string | undefined {
  if (nodeName !== undefined) return hasNodeName(node, nodeName) ? undefined : `is the node "${nodeName}"`;
  const { source = '' } = notesOf(device);
  if (source === node.file) return undefined;
  if (isYamlPath(source) && existsSync(source)) return `is built from ${source}`;
  const title = device.kind === 'esphome' ? asString(device.facts.boardId) : undefined;
  return title === undefined || hasTitle(node, title) ? undefined : `calls itself "${title}"`;
}

/** Refuses the YAML of another node. Returns what a node's own file may do: add or change its `project:`. */
export function checkNode(node: YamlNode, device: Device, installed: Installed, allow: Allowances): Allowances {
  const other = otherNode(node, device, installed);
  if (other && !allow.allowOtherProduct) {
    throw badInput(
      `${basename(node.file)} is for the node "${node.name}", but ${device.name} ${other}.`,
      'Use its own file. To rename the node or give it another job, run `ota update` with --allow-other-product.',
    );
  }
  const { nodeName, names } = installed;
  // With `name_add_mac_suffix`, several products may have one name.
  const isOwn = !node.addsMacSuffix || notesOf(device).source === node.file;
  if (other || nodeName === undefined || !isOwn) return {};
  // The versions of two projects have no order.
  const isOtherProject = (node.project ?? nodeName) !== names[0];
  return { allowOtherProduct: true, allowDowngrade: allow.allowDowngrade || isOtherProject };
}

export function checkEsphomeOrder({ inputs }: BuiltSource, { esphomeVersion }: Installed, allow: Allowances): void {
  if (!esphomeVersion || allow.allowDowngrade || compareVersions(inputs.esphome, esphomeVersion) !== 'older') return;
  throw badInput(
    `The device runs ESPHome ${esphomeVersion}, and espctl would build with the older ${inputs.esphome}.`,
    'Name a later esphome program in ESPCTL_ESPHOME, or add --allow-downgrade.',
  );
}
