import type { SerialPort } from 'serialport';

const READABLE = 1;
const WRITABLE = 2;

type Poller = Extract<NonNullable<SerialPort['port']>, { poller: unknown }>['poller'];

/** Works around bugs in serialport's native binding. Call it once the port is open. */
export function patchBinding(serial: SerialPort): void {
  const { port } = serial;
  if (port && 'poller' in port) {
    keepPollingBothWays(port.poller);
    wakeAfterEvents(port.poller);
  } else {
    // Windows has the bug of `wakeAfterEvents` too, and no poller to hook into.
    const waking = setInterval(() => {}, 1).unref();
    serial.once('close', () => clearInterval(waking));
  }
}

/**
 * On Unix, serialport polls only for what was asked last. A read that starts while a long write waits for room would
 * leave that write waiting until the other side sends.
 */
function keepPollingBothWays(poller: Poller): void {
  const poll = poller.poll.bind(poller);
  const awaited = (event: string, flag: number): number => (poller.listenerCount(event) > 0 ? flag : 0);
  poller.poll = (flags = 0) => poll(flags | awaited('readable', READABLE) | awaited('writable', WRITABLE));
}

/**
 * The binding calls back in a way that runs no promises afterwards. On Node 26.10 nothing else does either, so each
 * reply would wait for the next timer.
 */
function wakeAfterEvents(poller: Poller): void {
  const emit = poller.emit.bind(poller);
  poller.emit = (event, ...values) => {
    setImmediate(() => {});
    return emit(event, ...values);
  };
}
