import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Address } from '../../core/address.js';
import { type AdoptedDevice, type Device, toName } from '../../core/device.js';
import { asString } from '../../core/json.js';
import { API_PORT } from '../../protocols/esphome-api/connection.js';
import type { Access, BuildInputs } from '../../store/builds.js';
import { notesOf } from '../ota/notes.js';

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
  /** Set when the broker's discovery messages do not give it. */
  topicPrefix?: string;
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
}

/** Whether a device that calls itself `name` is a device of this file. */
export function hasNodeName(node: YamlNode, name: string): boolean {
  return name === node.name || (node.addsMacSuffix && name.replace(/-[\da-f]{6}$/, '') === node.name);
}

/** Left out until the device has reported it, which a web server never does. */
export function recordedNodeName({ facts, routes }: Pick<Device, 'facts' | 'routes'>): string | undefined {
  return asString(facts.node) ?? routes.mqtt?.name;
}

/** Whether the title of a web server, which is the friendly name or else the name, is this node's. */
export function hasTitle(node: YamlNode, title: string): boolean {
  return hasNodeName(node, title) || hasNodeName({ ...node, name: toName(node.friendlyName ?? '') }, toName(title));
}

/** Whether a record was made from a YAML file, and its device has never answered. */
export const isUnseen = ({ mac, routes }: Device): boolean => mac === null && routes.api !== undefined;

/**
 * For a device that has the name of a file with `name_add_mac_suffix`. A vendor may give several products one name,
 * so its project must fit too, and it must not have a neighbouring file as its source.
 */
export function sharesFile(node: YamlNode, { firmware, preferences = {} }: Partial<Device>): boolean {
  const { source } = notesOf({ preferences });
  if (source === node.file) return true;
  if (source !== undefined && dirname(source) === dirname(node.file) && existsSync(source)) return false;
  // A web server reports no project, and no version.
  return !firmware?.version || firmware.name === (node.project ?? 'ESPHome');
}

/** The adopted devices that a file is for. A record with no node name is matched by its title. */
export function devicesOf(node: YamlNode, devices: readonly AdoptedDevice[]): AdoptedDevice[] {
  // The bundled firmware is recognised through its REST API, which reports no node name.
  if (node.isBundled) return devices.filter((device) => notesOf(device).source === node.file);
  const nodes = devices.filter(
    (device) => device.kind === 'esphome' && (!node.addsMacSuffix || sharesFile(node, device)),
  );
  const named = nodes.filter((device) => hasNodeName(node, recordedNodeName(device) ?? ''));
  if (named.length > 0 && !node.addsMacSuffix) return named;
  const titled = nodes.filter(
    (device) => !recordedNodeName(device) && hasTitle(node, asString(device.facts.boardId) ?? device.name),
  );
  // Several nodes may have the same friendly name.
  const isAmbiguous = titled.length > 1 && !node.addsMacSuffix;
  return [...named, ...titled.filter(({ name }) => !isAmbiguous || name === toName(node.name))];
}

/** Where a node is reached directly. NAME.local leads nowhere when each device adds its MAC to the name. */
export function addressOfNode(node: YamlNode, host = node.host): Address | undefined {
  const { name, addsMacSuffix, isBundled, apiPort, webPort } = node;
  if (host === undefined || (addsMacSuffix && host.startsWith(`${name}.`))) return undefined;
  if (isBundled) return { host };
  if (apiPort) return { scheme: 'esphome', host, port: apiPort === API_PORT ? undefined : apiPort };
  return webPort ? { scheme: 'http', host, port: webPort === 80 ? undefined : webPort } : undefined;
}
