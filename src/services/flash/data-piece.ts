import { badInput, EspctlError } from '../../core/errors.js';
import { buildLittleFs } from '../../formats/filesystem/littlefs.js';
import { buildSpiffs } from '../../formats/filesystem/spiffs.js';
import type { VolumeFile } from '../../formats/filesystem/volume.js';
import { SECTOR_BYTES } from '../../formats/image/bytes.js';
import type { Chip } from '../../formats/image/chips.js';
import type { Partition } from '../../formats/image/partitions.js';
import type { Task } from '../../runtime/task.js';
import type { PlacedPiece } from './piece.js';

export const FILE_SYSTEMS = ['littlefs', 'spiffs'] as const;

/** An ESP8266 has no partition table. These are the Arduino core's names: the flash's size, then the file system's. */
const ESP8266_LAYOUTS = {
  '4m1m': { offset: 0x300000, size: 0xfa000, blockBytes: 8192 },
  '4m2m': { offset: 0x200000, size: 0x1fa000, blockBytes: 8192 },
  '4m3m': { offset: 0x100000, size: 0x2fa000, blockBytes: 8192 },
  '2m1m': { offset: 0x100000, size: 0xfa000, blockBytes: 8192 },
  '1m64': { offset: 0xeb000, size: 0x10000, blockBytes: 4096 },
  '1m128': { offset: 0xdb000, size: 0x20000, blockBytes: 4096 },
  '1m256': { offset: 0xbb000, size: 0x40000, blockBytes: 4096 },
};
type Layout = keyof typeof ESP8266_LAYOUTS;
export const LAYOUT_NAMES = Object.keys(ESP8266_LAYOUTS) as Layout[];

/** The chips on which muwerk uses SPIFFS by default. */
const SPIFFS_CHIPS: Chip[] = ['ESP32', 'ESP32-S2', 'ESP32-S3'];

export interface DataChoice {
  fileSystem?: (typeof FILE_SYSTEMS)[number];
  layout?: Layout;
}

/** Packs files into the file system that this board will look for. */
export async function dataPiece(
  files: readonly VolumeFile[],
  choice: DataChoice,
  chip: Chip,
  table: readonly Partition[] | undefined,
  task: Task,
  signal: AbortSignal,
): Promise<PlacedPiece> {
  const region = chip === 'ESP8266' ? await esp8266Region(choice, task, signal) : partitionRegion(choice, chip, table);
  const { offset, size, blockBytes, isSpiffs } = region;
  return isSpiffs
    ? { name: 'SPIFFS image', offset, bytes: buildSpiffs(files, size) }
    : { name: 'LittleFS image', offset, bytes: buildLittleFs(files, size, blockBytes) };
}

type Region = { offset: number; size: number; blockBytes: number; isSpiffs: boolean };

async function esp8266Region({ fileSystem, layout }: DataChoice, task: Task, signal: AbortSignal): Promise<Region> {
  if (fileSystem === 'spiffs') {
    throw new EspctlError('UNSUPPORTED', "espctl cannot write the ESP8266's own variant of SPIFFS.", {
      hint: 'Build the firmware with LittleFS, or flash an image from mkspiffs as OFFSET=FILE.',
    });
  }
  const choices = LAYOUT_NAMES.map((name) => ({ name, value: name }));
  const chosen =
    layout ??
    (await task.ask(signal, (prompter) => prompter.choose('Which flash layout does the build use?', choices)));
  if (chosen) return { ...ESP8266_LAYOUTS[chosen], isSpiffs: false };
  throw badInput(
    'An ESP8266 does not report where its file system is.',
    `Give the build's --layout: ${LAYOUT_NAMES.join(', ')}. It is in the linker script's name, eagle.flash.4m1m.ld.`,
  );
}

function partitionRegion({ fileSystem, layout }: DataChoice, chip: Chip, table: readonly Partition[] = []): Region {
  if (layout) throw badInput(`--layout is for an ESP8266, and this board is an ${chip}.`, 'Leave it out.');
  const partition = table.find(({ subtype }) => subtype === 'spiffs' || subtype === 'littlefs');
  if (!partition) {
    throw badInput(
      'The board has no spiffs or littlefs partition for --data.',
      'Flash a factory image or a partition table that has one, before or with the data.',
    );
  }
  // Arduino labels the partition "spiffs" whichever format it holds.
  const isSpiffs = fileSystem ? fileSystem === 'spiffs' : partition.subtype === 'spiffs' && SPIFFS_CHIPS.includes(chip);
  return { offset: partition.offset, size: partition.size, blockBytes: SECTOR_BYTES, isSpiffs };
}
