import { badInput } from '../../core/errors.js';
import { listed } from '../../core/text.js';
import { compareVersions } from '../../core/version.js';
import type { Firmware, Installed } from '../../drivers/capabilities/ota.js';
import { HOST } from './image.js';

// The checks that apply to every family. Each throws on a mismatch, and returns a warning when it cannot decide.

export interface Allowances {
  allowDowngrade?: boolean;
  allowOtherProduct?: boolean;
}

/** Adds the chip that the user named, or else the usual one of its board, to what the device reports. */
export function withChip(installed: Installed, named: string | undefined): Installed {
  if (named === undefined) return { ...installed, chip: installed.chip ?? installed.usualChip };
  if (mayHaveChip(installed, named)) return { ...installed, chip: named, usualChip: undefined };
  throw badInput(`--chip says ${named}, but the device is ${chipText(installed)}.`, 'Leave --chip out.');
}

export function mayHaveChip({ chip, chipLine }: Installed, candidate: string): boolean {
  return chip === undefined ? candidate !== HOST && candidate.startsWith(chipLine ?? '') : candidate === chip;
}

function chipText({ chip, chipLine }: Installed): string {
  if (chip === HOST) return 'a program on a computer';
  return `an ${chip ?? (chipLine ? `${chipLine} of some kind` : 'ESP')}`;
}

export function chooseChip(source: string, chips: string[], installed: Installed): string {
  const [chip, ...others] = chips.filter((candidate) => mayHaveChip(installed, candidate));
  if (chip === undefined) {
    throw badInput(
      `${source} is for ${listed(chips)}, but the device is ${chipText(installed)}.`,
      `Use a build for it.${installed.usualChip ? ' If this board has another chip, name it with --chip.' : ''}`,
    );
  }
  if (others.length === 0) return chip;
  throw badInput(
    `The device does not report its chip, and ${source} has builds for ${listed([chip, ...others])}.`,
    'Name the chip with --chip.',
  );
}

export function checkChip({ source, chip }: Firmware, installed: Installed): string | undefined {
  if (chip === undefined || chooseChip(source, [chip], installed) === installed.chip) return undefined;
  return `The device does not report its exact chip, so espctl could not check that it is an ${chip}. Name it with --chip.`;
}

/** ESPHome writes a project as `maker.product`, and manifests mostly have the product as a title. */
export function isSameProduct(offered: string, names: readonly string[]): boolean {
  const bare = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
  return names.some((name) => [name, name.slice(name.indexOf('.') + 1)].map(bare).includes(bare(offered)));
}

export function checkProduct(name: string | undefined, { names }: Installed, allow: Allowances): string | undefined {
  if (name === undefined || allow.allowOtherProduct || isSameProduct(name, names)) return undefined;
  if (names.length === 0) return `The device reports no product, so espctl could not check that it is "${name}".`;
  throw badInput(
    `The update is "${name}", but the device runs "${names[0]}".`,
    'Select other devices, or add --allow-other-product.',
  );
}

export function checkOrder(offered: string | undefined, { version }: Installed, allow: Allowances): string | undefined {
  if (offered === undefined || version === undefined || allow.allowDowngrade) return undefined;
  const order = compareVersions(offered, version);
  if (order === 'older') {
    throw badInput(`${offered} is older than ${version}, which the device runs.`, 'To go back, add --allow-downgrade.');
  }
  return order === 'different' ? `espctl cannot tell whether ${offered} is newer than ${version}.` : undefined;
}
