import { statSync } from 'node:fs';
import { compareVersions } from '../../core/version.js';
import type { Installed } from '../../drivers/capabilities/ota.js';
import { digest } from '../../formats/image/bytes.js';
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

type Source = { inputs: BuildInputs; node?: YamlNode };

const OPTIONS_PART = 'options:--set';
const UNKNOWN: Reason = {
  type: 'unknown',
  text: 'espctl did not build the running firmware, and cannot tell what it was built from',
};
const WITH_ARTICLE = ['package', 'secret', 'profile'];

/** Adds the `--set` options to the inputs of a source. */
export function withOptions(inputs: BuildInputs, options: Record<string, string>): BuildInputs {
  if (Object.keys(options).length === 0) return inputs;
  const hash = digest('sha256', Buffer.from(JSON.stringify(Object.entries(options).sort()))).slice(0, 16);
  return { ...inputs, digest: inputs.digest + hash, parts: { ...inputs.parts, [OPTIONS_PART]: hash } };
}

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
  const addedOrRemoved = Object.keys({ ...old.parts, ...now.parts }).filter(
    (part) => old.parts[part] !== now.parts[part],
  );
  const edits = (changed.length > 0 ? changed : addedOrRemoved).map((part) => reasonFor(part, 'changed'));
  // Another ESPHome fills in other defaults, which is no edit.
  if (edits.length > 0 || old.esphome !== now.esphome) return edits;
  return [{ type: 'yaml', text: 'the resolved configuration changed' }];
}

/** Firmware that espctl did not build is taken to have the files as they are now, if it was built after their last edit. */
export function editsSinceBuild({ inputs, node }: Source, { build, version, names }: Installed): Reason[] {
  const builtAt = Date.parse(build ?? '');
  if (!node || Number.isNaN(builtAt) || OPTIONS_PART in inputs.parts) return [UNKNOWN];
  // A build time has no fraction of a second.
  const isNewer = (path: string): boolean =>
    (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) >= builtAt + 1000;
  const edits = Object.entries(node.files)
    .filter(([, path]) => isNewer(path))
    .map(([part]) => reasonFor(part, 'is newer than the running firmware'));
  const isOtherProject = node.project !== undefined && (node.project !== names[0] || node.version !== version);
  if (edits.length > 0 || !isOtherProject) return edits;
  return [
    { type: 'yaml', text: `the file is ${node.project} ${node.version}, and the device runs ${names[0]} ${version}` },
  ];
}

/** Lists the edits to a source since `recorded`, which are the inputs of the running firmware if those are known. */
export function editsSinceRecord(source: Source, installed: Installed, recorded: BuildInputs | undefined): Reason[] {
  if (recorded) return editsBetween(recorded, source.inputs);
  const edits = editsSinceBuild(source, installed);
  return edits.length > 0 ? edits : [UNKNOWN];
}

/** Adds the version of ESPHome to the edits, and judges the whole. */
export function toComparison(edits: Reason[], offered: string, running = offered): Comparison {
  const order = compareVersions(offered, running);
  const reasons: Reason[] =
    order === 'same' || order === 'older'
      ? edits
      : [...edits, { type: 'esphome', text: `ESPHome ${running} → ${offered}` }];
  if (reasons.length === 0) return { state: order === 'older' ? 'ahead' : 'current', reasons };
  return { state: reasons.every(({ type }) => type === 'unknown') ? 'unknown' : 'behind', reasons };
}

export const isPending = ({ reasons }: Comparison): boolean => reasons.length > 0;
