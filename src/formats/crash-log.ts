// What the crash reports of ESP-IDF, the ESP8266's Arduino core and ESPHome say, line by line.

/** What identifies a build. */
export interface BuildId {
  /** The SHA-256 of its ELF file, or the start of it, as ESP-IDF prints it. */
  elfSha256?: string;
  /** When ESPHome compiled it: `2026-01-31 12:00:00 +0100`. */
  builtAt?: string;
}

const BUILD_TIME = String.raw`\d{4}-\d\d-\d\d \d\d:\d\d:\d\d [+-]\d{4}`;
const COMPILED_ON = new RegExp(`compiled on (${BUILD_TIME})`);
const STORED_BUILD_TIME = new RegExp(`(${BUILD_TIME})\0`);
/** Registers that hold code. ESPHome writes them in lower case when they are from another build, to keep them out. */
const REGISTER = /(?:\b(?:PC|MEPC|RA|BT\d+) *: *|\bepc1=|\bat PC |alloc call: )(?:0x)?(4[\da-fA-F]{7})\b/g;
/** A row of a stack dump. */
const STACK_ROW = /^3f[\da-f]{6}: /;
const STACK_WORD = / (?:0x)?(4[\da-f]{7})\b/g;
const BACKTRACE_FRAME = /0x(4[\da-f]{7}):0x[\da-f]{8}/g;

/** The addresses in a line that may be code, or undefined for a line that is no part of a crash report. */
export function codeAddressesIn(line: string): string[] | undefined {
  const isStack = STACK_ROW.test(line);
  const pattern = isStack ? STACK_WORD : line.includes('Backtrace:') ? BACKTRACE_FRAME : REGISTER;
  const addresses = [...line.matchAll(pattern)].map(([, digits = '']) => `0x${digits.toLowerCase()}`);
  return isStack || addresses.length > 0 ? addresses : undefined;
}

export function buildIdIn(line: string): BuildId | undefined {
  const elfSha256 = /ELF file SHA256: +([\da-f]{8,64})/.exec(line)?.[1];
  // A build that was not given its hash prints zeros.
  if (elfSha256 && /[^0]/.test(elfSha256)) return { elfSha256 };
  const builtAt = COMPILED_ON.exec(line)?.[1];
  return builtAt ? { builtAt } : undefined;
}

/** The build time that ESPHome has compiled into an image or an ELF file. */
export function buildTimeIn(firmware: Buffer): string | undefined {
  return STORED_BUILD_TIME.exec(firmware.toString('latin1'))?.[1];
}

export const endsCrashReport = (line: string): boolean => /ELF file SHA256|Rebooting\.\.\.|<<<stack<<</.test(line);

export const isRestartBanner = (line: string): boolean => /rst:0x[\da-f]+ \(|rst cause:\d/.test(line);
