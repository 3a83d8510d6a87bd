import { statSync } from 'node:fs';
import { basename, extname, resolve } from 'node:path';
import { badInput, fileError } from '../../core/errors.js';
import { listed, suggest } from '../../core/text.js';
import { isProfileName, type Profile, readProfile } from './profiles.js';

export interface BuildChoice {
  /** A bundled profile's name, or the path of an ESPHome YAML file. */
  source: string;
  /** As `esp32-c3` or `ESP32-C3`. A profile's first chip by default; a YAML file names its own. */
  chip?: string;
  /** The chip that a YAML file must be for. Unlike `chip`, it is not passed on as a substitution. */
  boardChip?: string;
  /** ESPHome substitutions. A profile takes only those that it declares. */
  options?: Record<string, string>;
}

/** A checked choice. It has a `file` when that is the user's own. */
export interface Recipe {
  name: string;
  file?: string;
  chip?: string;
  /** The chip that the build must turn out to be for. */
  requiredChip?: string;
  options: Record<string, string>;
}

/** Reads the `KEY=VALUE` words of `--set`. */
export function parseOptions(assignments: readonly string[]): Record<string, string> {
  return Object.fromEntries(
    assignments.map((assignment) => {
      const [, key, value] = /^\s*([a-z]\w*)\s*=(.*)$/is.exec(assignment) ?? [];
      if (key === undefined || value === undefined) throw badInput('--set needs KEY=VALUE.', 'Try --set name=porch.');
      return [key, value.trim()];
    }),
  );
}

function checkValues(options: Record<string, string>): void {
  for (const [key, value] of Object.entries(options)) {
    if (key === 'chip') throw badInput('The chip is not an option.', `Use --chip ${value}.`);
    // ESPHome would run these as templates, or take the value for a flag of its own.
    if (/[$\p{Cc}]|<%|^-\D/u.test(value)) {
      throw badInput(`The value of ${key} holds a $, a <%, a control character or a leading dash.`, 'Give plain text.');
    }
  }
}

function profileRecipe(profile: Profile, chip: string | undefined, options: Record<string, string>): Recipe {
  if (chip !== undefined && !profile.chips.includes(chip)) {
    throw badInput(`The profile ${profile.name} does not run on ${chip}.`, `Choose from: ${listed(profile.chips)}.`);
  }
  const known = profile.options.map((option) => option.name);
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown) throw badInput(`The profile ${profile.name} has no option "${unknown}".`, suggest(unknown, known));
  return { name: profile.name, chip: chip ?? profile.chips[0], options };
}

/** Spells a chip as profiles do: `esp32-c3`. */
export function chipName(text: string): string {
  return text.toLowerCase().replace(/^esp32[-_]?(?=[a-z])/, 'esp32-');
}

export function toRecipe({ source, chip: typedChip, boardChip, options = {} }: BuildChoice): Recipe {
  const chip = typedChip && chipName(typedChip);
  checkValues(options);
  if (isProfileName(source) || !/[./\\]/.test(source)) return profileRecipe(readProfile(source), chip, options);
  try {
    if (!statSync(source).isFile()) throw badInput(`${source} is not a file.`, 'Name a profile or a YAML file.');
  } catch (error) {
    throw fileError(error, 'read', source, 'BAD_INPUT');
  }
  return {
    name: basename(source, extname(source)),
    file: resolve(source),
    chip,
    requiredChip: boardChip ? chipName(boardChip) : chip,
    options,
  };
}
