import { ESPLoader, type ROM } from 'esptool-js';
import { words } from '../../formats/image/bytes.js';
import { findChip } from '../../formats/image/chips.js';
import { readProtection, readRevision } from './board.js';
import { disableWatchdogs } from './native-reset.js';
import type { LineTransport } from './transport.js';

const ROM_WRITE_BYTES = 0x400;

/** esptool-js's loader, with the steps that esptool takes to start the flasher stub and the library leaves out. */
export class ChipLoader extends ESPLoader {
  declare transport: LineTransport;

  override async runStub(): Promise<ROM> {
    const chip = findChip(this.chip.CHIP_NAME);
    if (!chip || this.secureDownloadMode) return this.chip;
    await disableWatchdogs(this, chip);
    // The stub does not start on these chips.
    const needsRom =
      (chip === 'ESP32-C2' && (await readRevision(this, chip)) === 0) ||
      ((chip === 'ESP32-C3' || chip === 'ESP32-S3') && (await readProtection(this, chip)).secureBoot);
    if (needsRom) {
      this.FLASH_WRITE_SIZE = ROM_WRITE_BYTES;
      await this.checkCommand('attach the flash', this.ESP_SPI_ATTACH, words(0, 0));
      return this.chip;
    }
    if (chip === 'ESP32-P4' && (await readRevision(this, chip)) === 0) {
      // The library reads revision 0 as "unknown", and would upload the stub for v3.
      this.chip = Object.create(this.chip, { getChipRevision: { value: async () => 1 } });
    }
    return super.runStub();
  }

  /** The stub can reset the UART before the ROM's reply is out, so only the stub's greeting counts. */
  override async memFinish(entry: number): Promise<void> {
    await this.command(this.ESP_MEM_END, words(0, entry), 0, false);
    await this.transport.skipTo('OHAI', this.DEFAULT_TIMEOUT);
  }

  /** A ROM can be wrong about its crystal, and would then switch to the wrong rate. */
  override async changeBaud(): Promise<void> {
    if (this.IS_STUB) await super.changeBaud();
  }
}
