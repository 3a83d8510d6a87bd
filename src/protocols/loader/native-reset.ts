import type { ESPLoader } from 'esptool-js';
import type { Chip } from '../image/chips.js';

/** The register that forces the loader, and the first of the RTC watchdog's. */
const REGISTERS: Partial<Record<Chip, { forceDownload: number; watchdog: number }>> = {
  'ESP32-S2': { forceDownload: 0x3f408128, watchdog: 0x3f408094 },
  'ESP32-S3': { forceDownload: 0x6000812c, watchdog: 0x60008098 },
};
const WATCHDOG_TIME = 4;
const WATCHDOG_LOCK = 0x18;
const WATCHDOG_KEY = 0x50d83aa1;
const WATCHDOG_RESETS_ALL = 0xd0000102;

/**
 * Lets a chip with USB-OTG leave its loader, which RTS alone cannot make it do. Gives true when its watchdog is about
 * to reset it.
 */
export async function armNativeReset(loader: ESPLoader, chip: Chip): Promise<boolean> {
  const registers = REGISTERS[chip];
  if (!registers) return false;
  await loader.writeReg(registers.forceDownload, 0, 1);
  if (!(await loader.usesUsbOtg())) return false;
  await loader.writeReg(registers.watchdog + WATCHDOG_LOCK, WATCHDOG_KEY);
  await loader.writeReg(registers.watchdog + WATCHDOG_TIME, 2000);
  // The chip may be gone before it can answer.
  await loader.writeReg(registers.watchdog, WATCHDOG_RESETS_ALL).catch(() => {});
  return true;
}
