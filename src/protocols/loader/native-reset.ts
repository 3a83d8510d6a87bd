import { type ESPLoader, ESPRESSIF_VID, USB_JTAG_SERIAL_PID } from 'esptool-js';
import type { Chip } from '../../formats/image/chips.js';

/** The register that forces the loader, and the first of the RTC watchdog's. */
const REGISTERS: Partial<Record<Chip, { forceDownload: number; watchdog: number }>> = {
  'ESP32-S2': { forceDownload: 0x3f408128, watchdog: 0x3f408094 },
  'ESP32-S3': { forceDownload: 0x6000812c, watchdog: 0x60008098 },
};
const WATCHDOG_TIME = 4;
const WATCHDOG_LOCK = 0x18;
const WATCHDOG_KEY = 0x50d83aa1;
const WATCHDOG_RESETS_ALL = 0xd0000102;

interface Watchdogs {
  rtc: number;
  rtcLock: number;
  /** The super watchdog's register, which its lock follows. */
  superConfig: number;
  superKey: number;
  autoFeed: number;
}

const RTC_SUPER = { superKey: 0x8f1d312a, autoFeed: 2 ** 31 };
const LP_WATCHDOGS = {
  rtc: 0x600b1c00,
  rtcLock: 0x600b1c18,
  superConfig: 0x600b1c1c,
  superKey: WATCHDOG_KEY,
  autoFeed: 2 ** 18,
};
/** The library handles the P4 itself. */
const WATCHDOGS: Partial<Record<Chip, Watchdogs>> = {
  'ESP32-S3': { rtc: 0x60008098, rtcLock: 0x600080b0, superConfig: 0x600080b4, ...RTC_SUPER },
  'ESP32-C3': { rtc: 0x60008090, rtcLock: 0x600080a8, superConfig: 0x600080ac, ...RTC_SUPER },
  'ESP32-C5': LP_WATCHDOGS,
  'ESP32-C6': LP_WATCHDOGS,
  'ESP32-C61': LP_WATCHDOGS,
  'ESP32-H2': { ...LP_WATCHDOGS, rtcLock: 0x600b1c1c, superConfig: 0x600b1c20 },
};

/** A reset over USB-Serial/JTAG leaves the firmware's watchdogs running, and they would restart the chip in mid-write. */
export async function disableWatchdogs(loader: ESPLoader, chip: Chip): Promise<void> {
  const { transport } = loader;
  const watchdogs = WATCHDOGS[chip];
  if (!watchdogs || transport.getVid() !== ESPRESSIF_VID || transport.getPid() !== USB_JTAG_SERIAL_PID) return;
  const { rtc, rtcLock, superConfig, superKey, autoFeed } = watchdogs;
  await loader.writeReg(rtcLock, WATCHDOG_KEY);
  await loader.writeReg(rtc, 0);
  await loader.writeReg(rtcLock, 0);
  await loader.writeReg(superConfig + 4, superKey);
  await loader.writeReg(superConfig, (await loader.readReg(superConfig)) | autoFeed);
  await loader.writeReg(superConfig + 4, 0);
}

/** RTS alone cannot take a chip with USB-OTG out of its loader. Returns true if its watchdog will now reset it. */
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
