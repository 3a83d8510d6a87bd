import { existsSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import type { SerialPort } from 'serialport';
import { abortable } from '../../core/async.js';
import { badInput, EspctlError, messageOf } from '../../core/errors.js';
import { patchBinding } from './binding.js';
import { type ControlLines, setControlLines } from './control-lines.js';
import { controlLinesError, openingError, unpluggedError } from './faults.js';
import { resolvedPath } from './ports.js';

/** The baud rate of ROM loaders, logs and Improv. */
export const CONSOLE_BAUD = 115_200;
const PRESENCE_CHECK_MS = 250;
const RESET_PULSE_MS = 100;

const isWindows = (): boolean => process.platform === 'win32';

type Done = (error: Error | null | undefined) => void;

/** An open serial port. Every operation ends, at the latest when the port is lost. */
export class SerialLine {
  readonly path: string;
  readonly #port: SerialPort;
  readonly #gone = new AbortController();
  readonly #presenceCheck: NodeJS.Timeout | undefined;
  #lines: ControlLines = { dtr: !isWindows(), rts: !isWindows() };

  static async open(path: string, baudRate = CONSOLE_BAUD): Promise<SerialLine> {
    if (path.trim() === '') throw badInput('The port is empty.', 'Is a shell variable unset?');
    const { SerialPort } = await import('serialport');
    // On Windows `hupcl` turns DTR on while RTS is off, which holds the boot pin low.
    const port = new SerialPort({ path, baudRate, autoOpen: false, hupcl: !isWindows() });
    const error = await new Promise<Error | null>((opened) => port.open(opened));
    if (error) throw openingError(error, path);
    return new SerialLine(path, port);
  }

  private constructor(path: string, port: SerialPort) {
    this.path = path;
    this.#port = port;
    patchBinding(port);
    port.on('close', () => this.#lose()).on('error', () => void this.close());
    if (isWindows()) return;
    // A port that hangs up between two reads returns end-of-file, which serialport retries for ever.
    const node = resolvedPath(path);
    this.#presenceCheck = setInterval(() => existsSync(node) || this.close(), PRESENCE_CHECK_MS).unref();
  }

  /** Aborts, with a CONNECTION_LOST error, when the port is lost or closed. */
  get gone(): AbortSignal {
    return this.#gone.signal;
  }

  get baudRate(): number {
    return this.#port.baudRate;
  }

  /** Returns a function that stops listening. */
  onData(listener: (chunk: Buffer) => void): () => void {
    this.#port.on('data', listener);
    return () => this.#port.off('data', listener);
  }

  /** Resolves when the system has accepted the bytes. */
  write(bytes: Uint8Array): Promise<void> {
    return this.#whileOpen((done) => this.#port.write(bytes, done));
  }

  /** Resolves when all that was written is on the wire. */
  drain(): Promise<void> {
    return this.#whileOpen((done) => this.#port.drain(done));
  }

  async setBaudRate(baudRate: number): Promise<void> {
    this.gone.throwIfAborted();
    const error = await new Promise<Error | null>((done) => this.#port.update({ baudRate }, done));
    if (error) throw badInput(`${this.path} cannot run at ${baudRate} baud.`, 'Choose another with --baud.');
  }

  /** Changes the lines that are given. Returns false if the port has none. Any other failure closes the port. */
  async setLines({ dtr = this.#lines.dtr, rts = this.#lines.rts }: Partial<ControlLines>): Promise<boolean> {
    this.gone.throwIfAborted();
    this.#lines = { dtr, rts };
    try {
      return await setControlLines(this.#port, this.#lines);
    } catch (error) {
      if (error instanceof EspctlError) throw error;
      this.#gone.abort(controlLinesError(this.path, messageOf(error)));
      await this.close();
      throw this.gone.reason;
    }
  }

  /** Restarts the board into its firmware. Returns false if the port has no control lines. */
  async resetBoard(): Promise<boolean> {
    if (!(await this.setLines({ dtr: false, rts: true }))) return false;
    await delay(RESET_PULSE_MS);
    // A chip that is its own USB device may have left the bus by now.
    await this.setLines({ rts: false }).catch(() => {});
    return true;
  }

  async close(): Promise<void> {
    this.#lose();
    if (this.#port.isOpen) await new Promise((closed) => this.#port.close(closed));
  }

  #whileOpen(start: (done: Done) => void): Promise<void> {
    if (this.gone.aborted) return Promise.reject(this.gone.reason);
    const work = new Promise<void>((resolve, reject) => start((error) => (error ? reject(this.#lose()) : resolve())));
    return abortable(work, this.gone);
  }

  #lose(): EspctlError {
    clearInterval(this.#presenceCheck);
    this.#gone.abort(unpluggedError(this.path));
    return this.gone.reason;
  }
}
