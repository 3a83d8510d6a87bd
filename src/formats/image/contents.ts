import type { Chip, UnknownChip } from './chips.js';
import type { Partition } from './partitions.js';

/** What an ESP32-family app says about itself. Arduino builds all give the same project. */
export interface AppDescription {
  project: string;
  version: string;
  /** As the compiler wrote it: `Jan  1 2026 12:00:00`. */
  built: string;
  idfVersion: string;
  elfSha256: string;
}

export interface Contents extends Partial<AppDescription> {
  /** Only an `app` is fit for an update over the network. A `factory` image holds bootloader, table and app. */
  type: 'app' | 'factory' | 'bootloader' | 'partition-table';
  /** A partition table fits any chip. */
  chip: Chip | UnknownChip | null;
  /** Where in flash the file belongs. Left out for an app whose place the partition table or bootloader decides. */
  flashOffset?: number;
  flashMode?: string;
  /** The bytes of flash that it was built for. */
  flashSize?: number;
  /** The chip revisions that it runs on, as major * 100 + minor. */
  minRevision?: number;
  maxRevision?: number;
  /** Where in flash a merged file has its partition table. */
  tableOffset?: number;
  partitions?: Partition[];
}
