import { EventEmitter } from 'node:events';
import { abortable, onAbort } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import type { SerialLine } from './line.js';
import type { Port } from './ports.js';
import { reopen } from './reopen.js';

/** A port that opens again whenever it comes back, as a chip with its own USB does after every reset. */
export class SerialConsole extends EventEmitter<{ data: [Buffer]; lost: [EspctlError]; back: [] }> {
  readonly port: Port;
  readonly #baudRate: number;
  readonly #closed = new AbortController();
  #line: SerialLine;

  /** Takes over a line that is open on `port`. */
  constructor(port: Port, line: SerialLine) {
    super();
    this.port = port;
    this.#baudRate = line.baudRate;
    this.#line = line;
    this.#attach();
  }

  /** As on a wire, what is sent while the board is disconnected is lost. */
  send(bytes: Uint8Array): void {
    this.#line.write(bytes).catch(() => {});
  }

  /** The error while the port is disconnected. */
  get loss(): EspctlError | undefined {
    return this.#line.gone.reason;
  }

  /** Waits for `work`, but throws the loss once the port has gone and stayed away for `ms`. */
  unlessAwayFor<T>(ms: number, work: Promise<T>): Promise<T> {
    const away = new AbortController();
    let timer: NodeJS.Timeout | undefined;
    const onLost = (loss: EspctlError): void => {
      timer = setTimeout(() => away.abort(loss), ms);
    };
    const onBack = (): void => clearTimeout(timer);
    this.on('lost', onLost).on('back', onBack);
    return abortable(work, away.signal).finally(() => {
      clearTimeout(timer);
      this.off('lost', onLost).off('back', onBack);
    });
  }

  close(): Promise<void> {
    this.#closed.abort(new EspctlError('INTERRUPTED', 'The port was closed.'));
    return this.#line.close();
  }

  #attach(): void {
    const line = this.#line;
    line.onData((chunk) => this.emit('data', chunk));
    onAbort(line.gone, () => {
      if (this.#closed.signal.aborted) return;
      this.emit('lost', line.gone.reason);
      this.#reopen().catch(() => {});
    });
  }

  async #reopen(): Promise<void> {
    this.#line = await reopen(this.port, this.#baudRate, this.#closed.signal);
    this.emit('back');
    this.#attach();
  }
}
