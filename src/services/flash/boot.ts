import { within } from '../../core/async.js';
import { Queue } from '../../core/queue.js';
import type { TaskContext } from '../../core/task-context.js';
import { shorten } from '../../core/text.js';
import type { ImprovClient } from '../../protocols/improv/client.js';
import type { SerialConsole } from '../../protocols/serial/console.js';
import { LogLines } from '../../protocols/serial/log-lines.js';
import type { CrashFrame } from '../crash/addr2line.js';
import type { CrashDecoder } from '../crash/decoder.js';
import { CRASH_REPORT_MS } from '../crash/stream.js';

/** Whether the firmware was seen to run, or null when nothing showed either way. */
export interface BootResult {
  booted: boolean | null;
  /** For a failure, the line of the log that shows it. */
  evidence?: string;
  /** The chip went back into its loader, and only its reset button will start the firmware. */
  needsReset?: boolean;
  /** For a crash, where it happened. */
  frames?: CrashFrame[];
}

const BAD_IMAGE = /invalid header: 0x|csum err|No bootable app/;
/** The first line of a crash report. The last few are for a crash whose first line is not known here. */
const CRASH =
  /Guru Meditation|abort\(\) was called|assert failed:|assertion ".*" failed|A stack overflow in task|Stack smashing|CORRUPT HEAP|ESP_ERROR_CHECK failed|Brownout detector|Fatal exception|Exception \(\d+\):|^(Soft WDT reset|wdt reset|Panic \S+:\d+|Stack overflow detected|Unhandled C\+\+ exception)|^Core +\d register dump|^Backtrace: ?0x|>>>stack>>>/;
/** The task watchdog may only warn, and then prints a backtrace too. */
const TASK_WATCHDOG = /Task watchdog got triggered/;
const ABORTING = /task_wdt: Aborting|^Rebooting\.\.\./;
/** A healthy ESP32 can print this once, while its flash powers up. */
const READ_ERROR = /flash read err/;
const IN_LOADER = /waiting for download/;
const USB_JTAG_ID = '303a:1001';
const USB_JTAG_RESET = /rst:0x[\da-f]+ \(USB_UART/;
const RESTART = /rst:0x[\da-f]+ \(|rst cause:\d/;
const MAX_RESTARTS = 3;
/** A line from ESP-IDF's main task, or in the log format of ESPHome or Arduino. */
const APP_LOG = /main_task: |Starting scheduler|\[[EWICDV]\]\[\w/;
const ROM_BANNER = /ESP-ROM:|ets [A-Z][a-z]{2} +\d+ \d{4}|^Build:[A-Z][a-z]{2} /;
const ROM_HANDOVER = /^entry 0x/;
const BOOTLOADER_LOG = /^[EWIDV] \(\d+\) /;
const BOOTLOADER_ERROR = /^E \(\d+\) /;
const READABLE = /^[ -~]{4,}$/;

/** Reads a boot log line by line. */
export class BootLog {
  verdict: BootResult = { booted: null };
  #isUsbJtag: boolean;
  #restarts = 0;
  #readErrors = 0;
  #isPastRom = false;
  #watchdogWarning: string | undefined;
  #firstError: string | undefined;

  constructor(usbId: string | null = null) {
    this.#isUsbJtag = usbId === USB_JTAG_ID;
  }

  read(line: string): void {
    if (this.verdict.booted === false) return;
    this.#isUsbJtag ||= USB_JTAG_RESET.test(line);
    if (RESTART.test(line)) this.#restarts++;
    if (READ_ERROR.test(line)) this.#readErrors++;
    if (TASK_WATCHDOG.test(line)) this.#watchdogWarning = line;
    if (BOOTLOADER_ERROR.test(line)) this.#firstError ??= line;
    if (RESTART.test(line) || ROM_BANNER.test(line)) {
      // What ran before a restart says nothing about what runs now.
      this.#isPastRom = false;
      this.verdict = { booted: null };
    }
    const cause = this.#causeOfFailure(line);
    const isSketchOutput = this.#isPastRom && READABLE.test(line) && !BOOTLOADER_LOG.test(line);
    if (cause !== undefined) this.verdict = { booted: false, evidence: shorten(cause.trim(), 120) };
    else if (IN_LOADER.test(line)) this.verdict = { booted: null, needsReset: true };
    else if (APP_LOG.test(line) || isSketchOutput) this.verdict = { booted: true };
    this.#isPastRom ||= ROM_HANDOVER.test(line);
  }

  #causeOfFailure(line: string): string | undefined {
    if (this.#watchdogWarning !== undefined) {
      if (ABORTING.test(line)) return this.#watchdogWarning;
      if (/^(Backtrace|Core +\d register dump)/.test(line)) return undefined;
    }
    if (BAD_IMAGE.test(line) || CRASH.test(line) || this.#readErrors > 1) return line;
    if (IN_LOADER.test(line) && !this.#isUsbJtag) return line;
    return this.#restarts >= MAX_RESTARTS ? (this.#firstError ?? line) : undefined;
  }
}

/** Listens for up to `waitMs`. A failure or an answer over Improv ends it early; a normal log does not, as a crash may follow. */
export async function watchBoot(
  serial: SerialConsole,
  improv: ImprovClient,
  decoder: CrashDecoder,
  waitMs: number,
  context: TaskContext,
  signal: AbortSignal,
): Promise<BootResult> {
  const log = new BootLog(serial.port.usbId);
  if (waitMs === 0) return log.verdict;
  const lines = new LogLines();
  const failures = new Queue<BootResult>(1);
  const seen = new Queue<string>();
  const onData = (chunk: Buffer): void => {
    for (const line of lines.push(chunk)) {
      log.read(line);
      seen.push(line);
    }
    if (log.verdict.needsReset) context.progress('Press the reset button');
    if (log.verdict.booted === false) failures.push(log.verdict);
  };
  serial.on('data', onData);
  const early = await within(waitMs, signal, (signal) =>
    Promise.race([failures.shift(signal), improv.state(signal).then(() => ({ booted: true }))]),
  );
  const result: BootResult = early ?? log.verdict;
  const frames = result.booted === false ? await decodeCrash(seen, decoder, signal) : undefined;
  serial.off('data', onData);
  return { ...result, frames };
}

/** The addresses follow the line that names the cause. */
async function decodeCrash(lines: Queue<string>, decoder: CrashDecoder, signal: AbortSignal): Promise<CrashFrame[]> {
  for (const giveUpAt = performance.now() + CRASH_REPORT_MS; ; ) {
    const line = await within(Math.max(0, giveUpAt - performance.now()), signal, (signal) => lines.shift(signal));
    if (line === undefined || (performance.now() > giveUpAt && lines.length === 0)) return decoder.flush();
    const frames = await decoder.read(line);
    if (frames.length > 0) return frames;
  }
}
