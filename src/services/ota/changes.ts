import { statSync } from 'node:fs';
import { compareVersions } from '../../core/version.js';
import type { Installed } from '../../drivers/capabilities/ota.js';
import type { BuildInputs } from '../../store/builds.js';
import type { YamlNode } from '../esphome-folder/node.js';

/** Why a device is not up to date with the YAML file or profile that it is built from. */
export interface Reason {
  type: 'yaml' | 'package' | 'secret' | 'file' | 'options' | 'profile' | 'esphome' | 'unknown';
  text: string;
}

export interface Comparison {
  state: 'current' | 'behind' | 'ahead' | 'unknown';
  reasons: Reason[];
}

const WITH_ARTICLE = ['package', 'secret', 'profile'];

function reasonFor(part: string, event: string): Reason {
  const [, kind = '', name = ''] = /^(\w+):(.*)/s.exec(part) ?? [];
  if (/(^|[/\\])secrets\.ya?ml$/.test(name)) return { type: 'secret', text: `${name} ${event}` };
  const subject = WITH_ARTICLE.includes(kind) ? `the ${kind} ${name}` : name;
  return { type: kind as Reason['type'], text: `${subject} ${event}` };
}

function editsBetween(old: BuildInputs, now: BuildInputs): Reason[] {
  if (old.digest === now.digest) return [];
  const changed = Object.keys(now.parts).filter((part) => part in old.parts && old.parts[part] !== now.parts[part]);
  // A part comes or goes because another was edited, except in a folder that is included whole.
  const addedOrRemoved = Object.keys({ ...old.parts, ...now.parts }).filter((part) => old.parts[part] !== now.parts[part]);
  const edits = (changed.length > 0 ? changed : addedOrRemoved).map((part) => reasonFor(part, 'changed'));
  // Another ESPHome fills in other defaults, which is no edit.
  if (edits.length > 0 || old.esphome !== now.esphome) return edits;
  return [{ type: 'yaml', text: 'the resolved configuration changed' }];
}

/** For firmware that espctl has no record of: it has the files as they are now if it was built after their last edit. */
export function editsSinceBuild(node: YamlNode | undefined, { build, version }: Installed): Reason[] {
  const builtAt = Date.parse(build ?? '');
  if (!node || 'options:--set' in node.inputs.parts || Number.isNaN(builtAt)) {
    return [{ type: 'unknown', text: 'espctl did not install the running firmware, and cannot tell what it was built from' }];
  }
  // A build time has no fraction of a second.
  const isNewer = (path: string): boolean => (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) >= builtAt + 1000;
  const edits = Object.entries(node.files)
    .filter(([, path]) => isNewer(path))
    .map(([part]) => reasonFor(part, 'is newer than the running firmware'));
  if (edits.length > 0 || node.project === undefined || node.version === version) return edits;
  return [{ type: 'yaml', text: `the project's version is ${node.version}, and the device runs ${version}` }];
}

/** Compares what a build would use now with what the running firmware used, which is `recorded` where that is known. */
export function compareInputs(
  { inputs, node }: { inputs: BuildInputs; node?: YamlNode },
  installed: Installed,
  recorded: BuildInputs | undefined,
): Comparison {
  const reasons = recorded ? editsBetween(recorded, inputs) : editsSinceBuild(node, installed);
  const running = installed.esphomeVersion ?? recorded?.esphome ?? inputs.esphome;
  const order = compareVersions(inputs.esphome, running);
  if (order !== 'same' && order !== 'older') {
    reasons.push({ type: 'esphome', text: `ESPHome ${running} → ${inputs.esphome}` });
  }
  if (reasons.length === 0) return { state: order === 'older' ? 'ahead' : 'current', reasons };
  return { state: reasons.every(({ type }) => type === 'unknown') ? 'unknown' : 'behind', reasons };
}
