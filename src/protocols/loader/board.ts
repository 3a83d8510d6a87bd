import type { ESPLoader } from 'esptool-js';
import { EspctlError } from '../../core/errors.js';
import { parseMac } from '../../core/mac.js';
import { type Chip, findChip } from '../../formats/image/chips.js';
import { prepareFlash } from './flash-chip.js';

/** What a chip in its loader reports. */
export interface Board {
  chip: Chip;
  mac: string | null;
  /** As major * 100 + minor. */
  revision: number | undefined;
  /** Undefined for a flash chip that does not report it. */
  flashBytes: number | undefined;
  secureBoot: boolean;
  flashEncryption: boolean;
}

const ESP32_EFUSES = 0x3ff5a000;
const ESP32_S2_EFUSES = 0x3f41a000;
const ESP32_C2_REVISION = 0x60008844;
const ESP32_C6_REVISION = 0x600b0850;

export async function readBoard(loader: ESPLoader): Promise<Board> {
  const chip = findChip(loader.chip.CHIP_NAME);
  if (!chip || loader.secureDownloadMode) {
    const reason = loader.secureDownloadMode ? 'is in secure download mode' : 'is a chip that espctl cannot flash';
    throw new EspctlError('UNSUPPORTED', `This ${loader.chip.CHIP_NAME} ${reason}.`, { hint: 'Use esptool for it.' });
  }
  const flashBytes = await prepareFlash(loader);
  return {
    chip,
    mac: parseMac(await loader.chip.readMac(loader)) ?? null,
    revision: await readRevision(loader, chip),
    flashBytes,
    ...(await readProtection(loader, chip)),
  };
}

/** The library's own `getChipRevision` returns the major on one chip, the minor on another, and junk on a third. */
export async function readRevision(loader: ESPLoader, chip: Chip): Promise<number | undefined> {
  const bits = async (address: number, shift: number, mask: number): Promise<number> =>
    ((await loader.readReg(address)) >>> shift) & mask;
  const packedAt = async (address: number, shift: number): Promise<number> =>
    (await bits(address, shift + 4, 3)) * 100 + (await bits(address, shift, 15));

  if (chip === 'ESP32-C2') return packedAt(ESP32_C2_REVISION, 16);
  if (chip === 'ESP32-C6') return packedAt(ESP32_C6_REVISION, 18);
  if (chip === 'ESP32') {
    return ((await loader.chip.getChipRevision?.(loader)) ?? 0) * 100 + (await bits(ESP32_EFUSES + 20, 24, 3));
  }
  const rom = loader.chip as Partial<Record<`get${'Major' | 'Minor'}ChipVersion`, (of: ESPLoader) => Promise<number>>>;
  if (!rom.getMajorChipVersion || !rom.getMinorChipVersion) return undefined;
  return (await rom.getMajorChipVersion(loader)) * 100 + (await rom.getMinorChipVersion(loader));
}

export async function readProtection(
  loader: ESPLoader,
  chip: Chip,
): Promise<Pick<Board, 'secureBoot' | 'flashEncryption'>> {
  if (chip === 'ESP8266') return { secureBoot: false, flashEncryption: false };
  if (chip === 'ESP32') {
    return {
      secureBoot: ((await loader.readReg(ESP32_EFUSES + 0x18)) & 0x30) !== 0,
      flashEncryption: hasOddBitCount(((await loader.readReg(ESP32_EFUSES)) >>> 20) & 0x7f),
    };
  }
  if (chip === 'ESP32-S2') {
    return {
      secureBoot: ((await loader.readReg(ESP32_S2_EFUSES + 0x38)) & (1 << 20)) !== 0,
      flashEncryption: hasOddBitCount(((await loader.readReg(ESP32_S2_EFUSES + 0x34)) >>> 18) & 7),
    };
  }
  const { parsedFlags, flashCryptCnt } = await loader.getSecurityInfo();
  return { secureBoot: parsedFlags.SECURE_BOOT_EN, flashEncryption: hasOddBitCount(flashCryptCnt) };
}

/** Each fuse that is burnt in the counter switches encryption on or off again. */
function hasOddBitCount(value: number): boolean {
  return value.toString(2).replaceAll('0', '').length % 2 === 1;
}
