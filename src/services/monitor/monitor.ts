import { onAbort } from '../../core/async.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { type Stamped, type StreamNotice, stamp } from '../../core/events.js';
import { reportError } from '../../core/outcome.js';
import { Queue } from '../../core/queue.js';
import { DRIVERS } from '../../drivers/index.js';
import type { BridgeTarget, BusEvent, SerialBus } from '../../protocols/serial/bus.js';
import { SerialConsole } from '../../protocols/serial/console.js';
import { SerialLine } from '../../protocols/serial/line.js';
import { LogLines } from '../../protocols/serial/log-lines.js';
import { DEFAULT_TIMEOUT_MS, type Session } from '../../runtime/session.js';
import type { CrashFrame } from '../crash/addr2line.js';
import { CrashDecoder } from '../crash/decoder.js';
import { readElf } from '../crash/elf.js';
import { withCrashFrames } from '../crash/stream.js';
import { choosePort } from '../serial/choose-port.js';

export interface MonitorOptions {
  port?: string;
  baudRate: number;
  reset: boolean;
  forMs?: number;
  /** Ends the stream at the first line or message that contains this text. */
  until?: string;
  /** Read MuSerial frames rather than text. With `--broker` they are bridged. */
  muserial: boolean;
  /** The bridged board's name on the broker. */
  name?: string;
  /** The ELF file for decoding crashes. */
  elf?: string;
  /** Returns the lines to send to the board. It is called once the port is open. */
  input?: () => AsyncIterable<string>;
}

export type MonitorEvent = { type: 'line'; text: string } | BusEvent;

type Emit = (event: MonitorEvent | StreamNotice) => void;

/** After this long, a line with no end is shown as it is: it may be a prompt. */
const UNFINISHED_LINE_MS = 500;

/** Follows a serial port, also across resets that make it vanish for a while, and decodes crashes. */
export async function* monitor(
  session: Session,
  options: MonitorOptions,
): AsyncGenerator<Stamped<MonitorEvent | CrashFrame | StreamNotice>> {
  const { env, signal, ui } = session;
  const elf = options.elf === undefined ? undefined : await readElf(options.elf, signal);
  const createDecoder = (): CrashDecoder => new CrashDecoder({ env, elf, warn: (text) => ui.warn(text) });
  yield* withCrashFrames(followPort(session, options), textOf, createDecoder);
}

async function* followPort(
  session: Session,
  options: MonitorOptions,
): AsyncGenerator<Stamped<MonitorEvent | StreamNotice>> {
  const port = await choosePort(session, options.port);
  const bus = options.muserial ? await DRIVERS.find(({ serialBus }) => serialBus)?.serialBus?.() : undefined;
  const target =
    bus && session.settings.broker !== undefined ? await checkBroker(session, bus, options.name) : undefined;
  const line = await SerialLine.open(port.path, options.baudRate);
  const serial = new SerialConsole(port, line);
  const queue = new Queue<Stamped<MonitorEvent | StreamNotice>>(100_000);
  const emit: Emit = (event) => queue.push(stamp(event, port.path));
  const end = new AbortController();
  const timeIsUp = new EspctlError('TIMEOUT', `"${options.until}" did not appear in time.`);
  const stopListening = onAbort(session.signal, () => end.abort(session.signal.reason));
  const timer = options.forMs === undefined ? undefined : setTimeout(() => end.abort(timeIsUp), options.forMs);
  const warn = (text: string): void => session.ui.warn(text);

  reportGaps(serial, emit);
  const stop = bus?.attach({ serial, emit, warn }, target, end.signal) ?? readLog(serial, emit);
  try {
    if (options.reset && !(await line.resetBoard()))
      warn(`${port.path} has no DTR and RTS lines to reset the board with.`);
    if (options.input && !bus) forward(options.input(), serial).catch(() => {});
    for (;;) {
      const event = await queue.shift(end.signal);
      yield event;
      if (options.until !== undefined && textOf(event).includes(options.until)) return;
      const count = queue.takeDropped();
      if (count > 0) yield stamp({ type: 'dropped', count });
    }
  } catch (error) {
    if (error !== timeIsUp || options.until !== undefined) throw error;
    yield* queue.drain();
  } finally {
    clearTimeout(timer);
    stopListening();
    end.abort(timeIsUp);
    await stop();
    await serial.close();
  }
}

/** A wrong address or login fails here, and not when the board first sends. */
async function checkBroker(session: Session, bus: SerialBus, client: string | undefined): Promise<BridgeTarget> {
  if (client !== undefined && !bus.isClientName(client)) {
    throw badInput(`"${client}" cannot name a board on a broker.`, 'Use one topic level, without + or #.');
  }
  const broker = session.brokers.require();
  await (await session.brokers.connect(broker, session.signal)).close();
  return { broker, client, timeoutMs: session.settings.timeoutMs ?? DEFAULT_TIMEOUT_MS };
}

function reportGaps(serial: SerialConsole, emit: Emit): void {
  serial.on('lost', (error) => {
    const since = new Date().toISOString();
    emit({ type: 'lost', error: reportError(new EspctlError(error.code, 'The port went away.')) });
    serial.once('back', () => emit({ type: 'gap', since }));
  });
}

function readLog(serial: SerialConsole, emit: Emit): () => void {
  const lines = new LogLines();
  const show = (texts: string[]): void => {
    for (const text of texts) emit({ type: 'line', text });
  };
  const unfinished = setTimeout(() => show(lines.flush()), UNFINISHED_LINE_MS);
  serial.on('data', (chunk) => {
    show(lines.push(chunk));
    unfinished.refresh();
  });
  return () => clearTimeout(unfinished);
}

function textOf(event: MonitorEvent | StreamNotice): string {
  if (event.type === 'message') return `${event.topic} ${event.text}`;
  return event.type === 'line' ? event.text : '';
}

async function forward(lines: AsyncIterable<string>, serial: SerialConsole): Promise<void> {
  for await (const text of lines) serial.send(Buffer.from(`${text}\n`));
}
