import { within } from '../../core/async.js';
import { EspctlError, hasCode, messageOf } from '../../core/errors.js';
import { trace } from '../../core/trace.js';
import { digest, ERASED } from '../../formats/image/bytes.js';
import { CONSOLE_BAUD, type SerialLine } from '../serial/line.js';
import type { Port } from '../serial/ports.js';
import { reopen } from '../serial/reopen.js';
import { type Board, readBoard } from './board.js';
import { ChipLoader } from './chip-loader.js';
import { armNativeReset } from './native-reset.js';
import { flashMd5, Mismatch, type OnBytes, readFlash, writeFlash } from './transfer.js';
import { LineTransport } from './transport.js';

const HOLD_BOOT = 'Hold the BOOT button, tap EN (or RST), let go of BOOT, and try again.';
const MAX_REOPENS = 3;
const REOPEN_WAIT_MS = 5000;

/** A chip in its serial loader. A transfer that fails is tried once more, at the ROM's own baud rate. */
export class Loader {
  readonly #port: Port;
  #line: SerialLine;
  #transport: LineTransport;
  readonly #warn: (text: string) => void;
  readonly #signal: AbortSignal;
  #baudRate: number;
  #esptool!: ChipLoader;
  #board: Board | undefined;

  constructor(line: SerialLine, port: Port, baudRate: number, warn: (text: string) => void, signal: AbortSignal) {
    this.#port = port;
    this.#line = line;
    this.#transport = new LineTransport(line, port, signal);
    this.#baudRate = baudRate;
    this.#warn = warn;
    this.#signal = signal;
  }

  /** The open port, which is a new one after a chip with its own USB has left the bus and come back. */
  get line(): SerialLine {
    return this.#line;
  }

  /** The rate in use, which is lower than the one asked for after a fall-back. */
  get baudRate(): number {
    return this.#baudRate;
  }

  /** Resets the board into its loader, and asks what it is. */
  async connect(): Promise<Board> {
    await this.#enter();
    this.#board = await this.#withFallback(() => readBoard(this.#esptool));
    return this.#board;
  }

  read(offset: number, size: number, onBytes: OnBytes = () => {}): Promise<Buffer> {
    return this.#withFallback(() => readFlash(this.#esptool, offset, size, onBytes));
  }

  /** Resolves once the chip's MD5 of the range is that of `bytes`. */
  write(offset: number, bytes: Buffer, onBytes: OnBytes): Promise<void> {
    return this.#withFallback(() => writeFlash(this.#esptool, offset, bytes, onBytes));
  }

  async isErased(offset: number, size: number): Promise<boolean> {
    const md5 = await this.#withFallback(() => flashMd5(this.#esptool, offset, size));
    return md5 === digest('md5', Buffer.alloc(size, ERASED));
  }

  async eraseAll(): Promise<void> {
    if (this.#esptool.IS_STUB) return void (await this.#withFallback(() => this.#esptool.eraseFlash()));
    // The ROM has no erase command, but erases what it writes.
    const size = this.#board?.flashBytes;
    if (!size) throw new EspctlError('UNSUPPORTED', 'The flash cannot be erased, because it does not report its size.');
    await this.write(0, Buffer.alloc(size, ERASED), () => {});
  }

  /**
   * Resets the board into its firmware, which the library's `hard_reset` does not, and leaves the line ready for its
   * log. Returns false if the port cannot reset it.
   */
  async leave(): Promise<boolean> {
    const chip = this.#board?.chip;
    const resetsItself = chip !== undefined && (await armNativeReset(this.#esptool, chip).catch(() => false));
    this.#transport.release();
    if (resetsItself) return true;
    await this.#transport.changeBaudrate(CONSOLE_BAUD);
    return this.#line.resetBoard();
  }

  /** A chip that is its own USB device can leave the bus during the reset. It comes back in its loader. */
  async #enter(): Promise<void> {
    for (let reopens = 0; ; reopens++) {
      try {
        return await this.#start(reopens > 0);
      } catch (error) {
        if (!this.#line.gone.aborted || reopens === MAX_REOPENS) throw error;
        await this.#line.close();
        const line = await within(REOPEN_WAIT_MS, this.#signal, (soon) => reopen(this.#port, CONSOLE_BAUD, soon));
        if (!line) throw error;
        this.#line = line;
        this.#transport = new LineTransport(line, this.#port, this.#signal);
      }
    }
  }

  async #start(wasReset: boolean): Promise<void> {
    const log = (text: string): void => trace('esptool', () => text.trim());
    this.#esptool = new ChipLoader({
      transport: this.#transport,
      baudrate: this.#baudRate,
      terminal: { clean() {}, write: log, writeLine: log },
    });
    try {
      // Another reset would take the port away again.
      const isInLoader = wasReset && (await this.#answersSync());
      const resets = !isInLoader && (await this.#line.setLines({ dtr: false, rts: false }));
      await this.#esptool.main(resets ? 'default_reset' : 'no_reset');
    } catch (error) {
      this.#line.gone.throwIfAborted();
      if (error instanceof EspctlError && !hasCode(error, 'TIMEOUT')) throw error;
      const neverAnswered = !this.#esptool.chip && /Failed to connect|No answer within/.test(messageOf(error));
      throw neverAnswered ? this.#notInLoader() : this.#explain(error);
    }
    if (!this.#esptool.IS_STUB) this.#baudRate = CONSOLE_BAUD;
    if (this.#transport.baudrate !== this.#baudRate) this.#slowDown();
  }

  #answersSync(): Promise<boolean> {
    return this.#esptool.connect('no_reset', 2, false).then(
      () => true,
      () => false,
    );
  }

  async #withFallback<T>(transfer: () => Promise<T>): Promise<T> {
    try {
      return await transfer();
    } catch (error) {
      if (error instanceof EspctlError || this.#baudRate <= CONSOLE_BAUD) throw this.#explain(error);
      this.#slowDown();
      await this.#enter().catch((second: unknown) => {
        throw hasCode(second, 'UNREACHABLE') ? this.#explain(error) : second;
      });
      return this.#withFallback(transfer);
    }
  }

  #slowDown(): void {
    this.#warn(`The connection failed at ${this.#baudRate} baud. Continuing at ${CONSOLE_BAUD}.`);
    this.#baudRate = CONSOLE_BAUD;
  }

  #explain(error: unknown): EspctlError {
    if (error instanceof EspctlError) return error;
    const hint = 'Try a shorter cable, another USB socket or a stronger power supply.';
    if (error instanceof Mismatch) {
      return new EspctlError('NOT_CONFIRMED', 'The MD5 of the flash does not match the data.', {
        hint: `${hint} If it fails again, the flash chip may be worn out.`,
      });
    }
    return messageOf(error).includes('no answer')
      ? new EspctlError('TIMEOUT', 'The loader stopped answering.', { hint })
      : new EspctlError('BAD_REPLY', `The loader failed: ${messageOf(error)}`, { hint });
  }

  #notInLoader(): EspctlError {
    const { received } = this.#transport;
    if (received.includes('waiting for download')) {
      return new EspctlError('UNREACHABLE', 'The board is in boot mode, but receives nothing from this computer.', {
        hint: "Check the wire to the board's RX pin, and that nothing else is connected to it.",
      });
    }
    if (received !== '') {
      return new EspctlError('UNREACHABLE', 'The board is not in boot mode: it runs its firmware.', {
        hint: HOLD_BOOT,
      });
    }
    return new EspctlError('UNREACHABLE', 'No loader answers: the board is not in boot mode, or is not an ESP.', {
      hint: `${HOLD_BOOT} Check its power too, and close other programs that use the port.`,
    });
  }
}
