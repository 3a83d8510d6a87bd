import { badInput } from '../../core/errors.js';
import { listed } from '../../core/text.js';

/** By the names that manifests use: the id in an image's header, and where the ROM looks for the bootloader. */
const CHIPS = {
  ESP8266: { id: undefined, bootloaderOffset: 0 },
  ESP32: { id: 0, bootloaderOffset: 0x1000 },
  'ESP32-S2': { id: 2, bootloaderOffset: 0x1000 },
  'ESP32-S3': { id: 9, bootloaderOffset: 0 },
  'ESP32-S31': { id: 32, bootloaderOffset: 0x2000 },
  'ESP32-C2': { id: 12, bootloaderOffset: 0 },
  'ESP32-C3': { id: 5, bootloaderOffset: 0 },
  'ESP32-C5': { id: 23, bootloaderOffset: 0x2000 },
  'ESP32-C6': { id: 13, bootloaderOffset: 0 },
  'ESP32-C61': { id: 20, bootloaderOffset: 0 },
  'ESP32-E22': { id: 31, bootloaderOffset: 0 },
  'ESP32-H2': { id: 16, bootloaderOffset: 0 },
  'ESP32-H21': { id: 25, bootloaderOffset: 0 },
  'ESP32-H4': { id: 28, bootloaderOffset: 0x2000 },
  'ESP32-P4': { id: 18, bootloaderOffset: 0x2000 },
} as const;

export type Chip = keyof typeof CHIPS;

/** Names a chip that is newer than this table. */
export type UnknownChip = `ESP32 (chip id ${number})`;

const CHIP_NAMES = Object.keys(CHIPS) as Chip[];

export function chipWithId(id: number): Chip | UnknownChip {
  return CHIP_NAMES.find((chip) => CHIPS[chip].id === id) ?? `ESP32 (chip id ${id})`;
}

export function bootloaderOffset(chip: Chip): number {
  return CHIPS[chip].bootloaderOffset;
}

/** Reads a chip's name in any usual spelling, such as `esp32c3` or `ESP32_C3`. */
export function findChip(text: string): Chip | undefined {
  const bare = (name: string): string => name.replace(/[-_\s]/g, '').toUpperCase();
  const wanted = bare(text).replace('ESP8285', 'ESP8266');
  return CHIP_NAMES.find((chip) => bare(chip) === wanted);
}

/** Like {@link findChip}, for what a user typed. */
export function parseChip(text: string): Chip {
  const chip = findChip(text);
  if (chip) return chip;
  throw badInput(`"${text}" is no chip that espctl knows.`, `Choose from: ${listed(CHIP_NAMES)}.`);
}

/** Revisions are stored as major * 100 + minor. */
export function formatRevision(revision: number): string {
  return `v${Math.floor(revision / 100)}.${revision % 100}`;
}
