import { setTimeout as delay } from 'node:timers/promises';
import type { ESPLoader, FlashSizeValues } from 'esptool-js';
import { SECTOR_BYTES, words } from '../../formats/image/bytes.js';

const SPI_SET_PARAMS = 0x0b;
const READ_SFDP = 0x5a;
const SFDP_VENDOR = 0x10;
const XMC = 0x20;
/** Deep power-down, ultra-deep power-down, and the commands that end each. */
const XMC_START_UP = [0xb9, 0x79, 0xff, 0xab];
const RESET = [0x66, 0x99];
const NO_DATA = new Uint8Array(0);

/** Puts the flash chip into a known state and tells the loader its size. Returns that size, if the chip reports one. */
export async function prepareFlash(loader: ESPLoader): Promise<number | undefined> {
  let size = await loader.detectFlashSize();
  // Some XMC chips start up with a wrong ID.
  if (!size && (await loader.runSpiflashCommand(READ_SFDP, NO_DATA, 8, SFDP_VENDOR, 24, 8)) === XMC) {
    await send(loader, XMC_START_UP);
    size = await loader.detectFlashSize();
  }
  // The firmware may have left the chip in a mode that the ROM cannot boot from.
  await send(loader, RESET);
  if (!size) return undefined;
  const bytes = loader.flashSizeBytes(size as FlashSizeValues);
  await loader.checkCommand('set the flash size', SPI_SET_PARAMS, words(0, bytes, 0x10000, SECTOR_BYTES, 256, 0xffff));
  return bytes;
}

async function send(loader: ESPLoader, commands: number[]): Promise<void> {
  for (const command of commands) {
    await loader.runSpiflashCommand(command, NO_DATA, 0);
    await delay(2);
  }
}
