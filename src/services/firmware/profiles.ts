import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parse } from 'yaml';
import { badInput } from '../../core/errors.js';
import { asArray, asObject, type JsonObject } from '../../core/json.js';
import { packageRoot } from '../../core/paths.js';
import { suggest } from '../../core/text.js';

export interface ProfileOption {
  name: string;
  description: string;
  /** Null when it depends on the chip or on another option. */
  default: string | null;
}

/** A product of the bundled firmware, as its own YAML file declares it. */
export interface Profile {
  name: string;
  description: string;
  chips: string[];
  options: ProfileOption[];
}

export function firmwareFolder(...parts: string[]): string {
  return join(packageRoot(), 'firmware', ...parts);
}

function readYaml(...parts: string[]): JsonObject {
  // ESPHome's own tags, such as !include, would each draw a warning.
  return asObject(parse(readFileSync(firmwareFolder('profiles', ...parts), 'utf8'), { logLevel: 'error' }));
}

function profileNames(): string[] {
  const files = readdirSync(firmwareFolder('profiles')).filter((file) => file.endsWith('.yaml'));
  return files.map((file) => basename(file, '.yaml')).sort();
}

export function isProfileName(name: string): boolean {
  return profileNames().includes(name);
}

export function readProfile(name: string): Profile {
  if (!isProfileName(name)) throw badInput(`There is no profile "${name}".`, suggest(name, profileNames()));
  const own = readYaml(`${name}.yaml`);
  const base = readYaml('packages', 'base.yaml');
  const defaults = { ...asObject(base.substitutions), ...asObject(own.substitutions) };
  const described = { ...asObject(own['.options']), ...asObject(base['.options']) };
  const options = Object.entries(described).map(([option, description]): ProfileOption => {
    const fallback = String(defaults[option] ?? '').replace(/\$\{profile\}/, name);
    return { name: option, description: String(description), default: fallback.includes('$') ? null : fallback };
  });
  const { description, chips } = asObject(own['.profile']);
  return { name, description: String(description), chips: asArray(chips).map(String), options };
}

export function listProfiles(): Profile[] {
  return profileNames().map(readProfile);
}
