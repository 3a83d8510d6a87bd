import { ESPLoader } from 'esptool-js';
import { EspctlError, hasCode, messageOf } from '../../core/errors.js';
import type { Scope } from '../../core/scope.js';
import { trace } from '../../core/trace.js';
import { digest, ERASED } from '../image/bytes.js';
import { CONSOLE_BAUD, type SerialLine } from '../serial/line.js';
import type { Port } from '../serial/ports.js';
import { type Board, readBoard } from './board.js';
import { armNativeReset } from './native-reset.js';
import { flashMd5, Mismatch, type OnBytes, readFlash, writeFlash } from './transfer.js';
import { LineTransport } from './transport.js';

const HOLD_BOOT = 'Hold the BOOT button, tap EN (or RST), let go of BOOT, and try again.';

type LoaderScope = Pick<Scope, 'signal' | 'warn'>;

/** A chip in its serial loader. A transfer that fails is tried once more, at the ROM's own baud rate. */
export class Loader {
  readonly #line: SerialLine;
  readonly #transport: LineTransport;
  readonly #scope: LoaderScope;
  #baudRate: number;
  #esptool!: ESPLoader;
  #board: Board | undefined;

  constructor(line: SerialLine, port: Port, baudRate: number, scope: LoaderScope) {
    this.#line = line;
    this.#transport = new LineTransport(line, port, scope);
    this.#baudRate = baudRate;
    this.#scope = scope;
  }

  /** The rate in use, which is lower than the one asked for after a fall-back. */
  get baudRate(): number {
    return this.#baudRate;
  }

  /** Resets the board into its loader, and asks what it is. */
  async connect(): Promise<Board> {
    await this.#enter();
    this.#board = await this.#orSlower(() => readBoard(this.#esptool));
    return this.#board;
  }

  read(offset: number, size: number, onBytes: OnBytes = () => {}): Promise<Buffer> {
    return this.#orSlower(() => readFlash(this.#esptool, offset, size, onBytes));
  }

  /** Resolves once the chip's MD5 of the range is that of `bytes`. */
  write(offset: number, bytes: Buffer, onBytes: OnBytes): Promise<void> {
    return this.#orSlower(() => writeFlash(this.#esptool, offset, bytes, onBytes));
  }

  async isErased(offset: number, size: number): Promise<boolean> {
    const md5 = await this.#orSlower(() => flashMd5(this.#esptool, offset, size));
    return md5 === digest('md5', Buffer.alloc(size, ERASED));
  }

  async eraseAll(): Promise<void> {
    await this.#orSlower(() => this.#esptool.eraseFlash());
  }

  /**
   * Resets the board into its firmware, which the library's `hard_reset` does not, and leaves the line ready for its
   * log. Gives false when the port has no means to.
   */
  async leave(): Promise<boolean> {
    const chip = this.#board?.chip;
    const resetsItself = chip !== undefined && (await armNativeReset(this.#esptool, chip).catch(() => false));
    this.#transport.release();
    if (resetsItself) return true;
    await this.#transport.changeBaudrate(CONSOLE_BAUD);
    return this.#line.resetBoard();
  }

  async #enter(): Promise<void> {
    const log = (text: string): void => trace('esptool', () => text.trim());
    this.#esptool = new ESPLoader({
      transport: this.#transport,
      baudrate: this.#baudRate,
      terminal: { clean() {}, write: log, writeLine: log },
    });
    const canReset = await this.#line.setLines({ dtr: false, rts: false });
    try {
      await this.#esptool.main(canReset ? 'default_reset' : 'no_reset');
    } catch (error) {
      this.#line.gone.throwIfAborted();
      if (error instanceof EspctlError && !hasCode(error, 'TIMEOUT')) throw error;
      const neverAnswered = !this.#esptool.chip && /Failed to connect|No answer within/.test(messageOf(error));
      throw neverAnswered ? this.#notInLoader() : this.#explain(error);
    }
    if (this.#transport.baudrate !== this.#baudRate) this.#slowDown();
  }

  async #orSlower<T>(transfer: () => Promise<T>): Promise<T> {
    try {
      return await transfer();
    } catch (error) {
      if (error instanceof EspctlError || this.#baudRate <= CONSOLE_BAUD) throw this.#explain(error);
      this.#slowDown();
      await this.#enter().catch((fault: unknown) => {
        throw hasCode(fault, 'UNREACHABLE') ? this.#explain(error) : fault;
      });
      return this.#orSlower(transfer);
    }
  }

  #slowDown(): void {
    this.#scope.warn(`The link failed at ${this.#baudRate} baud. Going on at ${CONSOLE_BAUD}.`);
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
    const { heard } = this.#transport;
    if (heard.includes('waiting for download')) {
      return new EspctlError('UNREACHABLE', 'The board is in boot mode, but does not hear this computer.', {
        hint: "Check the wire to the board's RX pin, and that nothing else is connected to it.",
      });
    }
    if (heard !== '') {
      return new EspctlError('UNREACHABLE', 'The board is not in boot mode: it runs its firmware.', {
        hint: HOLD_BOOT,
      });
    }
    return new EspctlError('UNREACHABLE', 'No loader answers: the board is not in boot mode, or is no ESP.', {
      hint: `${HOLD_BOOT} Check its power too, and close other programs that use the port.`,
    });
  }
}
