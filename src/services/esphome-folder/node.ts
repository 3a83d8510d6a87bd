import { type AdoptedDevice, type Device, toName } from '../../core/device.js';
import { asString } from '../../core/json.js';
import type { Access } from '../../drivers/capabilities/ota.js';
import type { BuildInputs } from '../../store/builds.js';

/** One YAML file, as ESPHome's loader has resolved it. firmware/tools/read_node.py writes these fields. */
export interface YamlNode {
  /** The absolute path of the file. */
  file: string;
  name: string;
  friendlyName?: string;
  /** Each device adds the end of its MAC address to `name`. */
  addsMacSuffix: boolean;
  area?: string;
  project?: string;
  /** The project's version, or else ESPHome's. */
  version: string;
  /** `use_address`, the static IP address, or NAME.local. */
  host?: string;
  apiPort?: number;
  webPort?: number;
  hasMqtt: boolean;
  hasLights: boolean;
  /** It uses the components of the bundled firmware, so its device is of the kind `espctl`. */
  isBundled: boolean;
  /** The length of one deep-sleep cycle. */
  sleepsMs?: number;
  access: Access;
  /** Every password and key in it, for masking. */
  passwords: string[];
  inputs: BuildInputs;
  /** The path of each file that goes into the image, by its name in `inputs.parts`. */
  files: Record<string, string>;
  /** The file in which ESPHome keeps the time of the last build. */
  buildInfo: string;
}

export const isYamlPath = (path: string): boolean => /\.ya?ml$/i.test(path);

/** Whether a device that calls itself `name` is a device of this file. */
export function hasNodeName(node: YamlNode, name: string): boolean {
  return name === node.name || (node.addsMacSuffix && name.replace(/-[\da-f]{6}$/, '') === node.name);
}

/** Left out until the device has reported it, which a web server never does. */
export function recordedNodeName({ facts, routes }: Pick<Device, 'facts' | 'routes'>): string | undefined {
  return asString(facts.node) ?? (facts.boardId === undefined ? routes.mqtt?.name : undefined);
}

/** Whether the title of a web server, which is the friendly name or else the name, is this node's. */
export function hasTitle(node: YamlNode, title: string): boolean {
  return hasNodeName(node, title) || hasNodeName({ ...node, name: toName(node.friendlyName ?? '') }, toName(title));
}

/** The adopted devices that a file is for. A record with no node name is matched by its title. */
export function devicesOf(node: YamlNode, devices: readonly AdoptedDevice[]): AdoptedDevice[] {
  const nodes = devices.filter(({ kind }) => kind === 'esphome');
  const named = nodes.filter((device) => hasNodeName(node, recordedNodeName(device) ?? ''));
  if (named.length > 0 && !node.addsMacSuffix) return named;
  const titled = nodes.filter(
    (device) => !recordedNodeName(device) && hasTitle(node, asString(device.facts.boardId) ?? device.name),
  );
  // Several nodes may have the same friendly name.
  const isAmbiguous = titled.length > 1 && !node.addsMacSuffix;
  return [...named, ...titled.filter(({ name }) => !isAmbiguous || name === toName(node.name))];
}
