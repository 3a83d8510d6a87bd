import { within } from '../../core/async.js';
import { Queue } from '../../core/queue.js';
import { shorten } from '../../core/text.js';
import type { ImprovClient } from '../../protocols/improv/client.js';
import type { SerialConsole } from '../../protocols/serial/console.js';
import { LogLines } from '../../protocols/serial/log-lines.js';

/** Whether the firmware was seen to run, or null when nothing showed either way. */
export interface BootVerdict {
  booted: boolean | null;
  /** For a failure, the line of the log that shows it. */
  evidence?: string;
}

const FAILURE =
  /invalid header: 0x|flash read err|csum err|No bootable app|Guru Meditation|abort\(\) was called|Brownout detector|Fatal exception|Exception \(\d+\):|waiting for download/;
const RESTART = /rst:0x[\da-f]+ \(/;
const MOST_RESTARTS = 3;
/** A line from ESP-IDF's main task, or in the log format of ESPHome or Arduino. */
const APP_LOG = /main_task: |Starting scheduler|\[[EWICDV]\]\[\w/;
const ROM_HANDOVER = /^entry 0x/;
const BOOTLOADER_LOG = /^[EWIDV] \(\d+\) /;
const READABLE = /^[ -~]{4,}$/;

/** Draws a verdict from a boot log, line by line. */
export class BootLog {
  verdict: BootVerdict = { booted: null };
  #restarts = 0;
  #isPastRom = false;

  read(line: string): void {
    if (this.verdict.booted === false) return;
    if (RESTART.test(line)) {
      this.#restarts++;
      this.#isPastRom = false;
    }
    const isSketchOutput = this.#isPastRom && READABLE.test(line) && !BOOTLOADER_LOG.test(line);
    if (FAILURE.test(line) || this.#restarts >= MOST_RESTARTS) {
      this.verdict = { booted: false, evidence: shorten(line, 120) };
    } else if (APP_LOG.test(line) || isSketchOutput) this.verdict = { booted: true };
    this.#isPastRom ||= ROM_HANDOVER.test(line);
  }
}

/** Listens for up to `waitMs`. A failure or an answer over Improv ends it early; a log may yet end in a crash. */
export async function watchBoot(
  serial: SerialConsole,
  improv: ImprovClient,
  waitMs: number,
  signal: AbortSignal,
): Promise<BootVerdict> {
  const log = new BootLog();
  const lines = new LogLines();
  const failures = new Queue<BootVerdict>(1);
  const onData = (chunk: Buffer): void => {
    for (const line of lines.push(chunk)) log.read(line);
    if (log.verdict.booted === false) failures.push(log.verdict);
  };
  serial.on('data', onData);
  const early = await within(waitMs, signal, (soon) =>
    Promise.race([failures.shift(soon), improv.state(soon).then(() => ({ booted: true }))]),
  );
  serial.off('data', onData);
  return early ?? log.verdict;
}
