import { badInput } from '../../core/errors.js';
import { formatBytes } from '../../core/limits.js';
import { listed } from '../../core/text.js';
import { compareVersions } from '../../core/version.js';
import type { Installed } from '../../drivers/capabilities/ota.js';
import { HOST, type UpdateImage } from './image.js';
import type { Release } from './release.js';

// Whether an image fits a device. Each check throws when it does not, and gives a warning when it cannot tell.

export interface Allowances {
  allowDowngrade?: boolean;
  allowOtherProduct?: boolean;
}

/** Adds the chip that the user named, or else the usual one of its board, to what the device tells. */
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

export function chooseChip({ source, chips }: Release, installed: Installed): string {
  const [chip, ...others] = chips.filter((candidate) => mayHaveChip(installed, candidate));
  if (chip === undefined) throw wrongChip(source, chips, installed);
  if (others.length === 0) return chip;
  throw badInput(
    `The device does not tell its chip, and ${source} has builds for ${listed([chip, ...others])}.`,
    'Say which it is with --chip.',
  );
}

function wrongChip(source: string, chips: string[], installed: Installed): Error {
  return badInput(
    `${source} is for ${listed(chips)}, but the device is ${chipText(installed)}.`,
    installed.usualChip ? 'Use a build for it. If this board has another chip, --chip says it.' : 'Use a build for it.',
  );
}

/** `chosen` is the chip that the release listed the image for, which a manifest may have wrong. */
export function checkChip(image: UpdateImage, chosen: string, installed: Installed): string | undefined {
  if (image.chip !== chosen) {
    throw badInput(
      `${image.source} is for ${image.chip}, but its manifest lists it for ${chosen}.`,
      'Mend the manifest.',
    );
  }
  if (installed.chip !== undefined) return undefined;
  return `It does not tell its exact chip, so espctl could not check that it is an ${image.chip}. --chip says it.`;
}

export function checkRoom({ source, bytes }: UpdateImage, { roomBytes }: Installed): void {
  if (roomBytes === undefined || bytes.length <= roomBytes) return;
  throw badInput(
    `${source} is ${formatBytes(bytes.length - roomBytes)} too large: the device has room for ${formatBytes(roomBytes)}.`,
    'Build a smaller image, or flash it over a cable with larger partitions.',
  );
}

/** ESPHome writes a project as `maker.product`, and manifests mostly give the product as a title. */
export function isSameProduct(offered: string, names: readonly string[]): boolean {
  const bare = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
  return names.some((name) => [name, name.slice(name.indexOf('.') + 1)].map(bare).includes(bare(offered)));
}

export function checkProduct(name: string | undefined, { names }: Installed, allow: Allowances): string | undefined {
  if (name === undefined || allow.allowOtherProduct || isSameProduct(name, names)) return undefined;
  if (names.length === 0) return `It does not tell its product, so espctl could not check that it is "${name}".`;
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
