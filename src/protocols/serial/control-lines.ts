import { getSystemErrorName } from 'node:util';
import type { SerialPort } from 'serialport';
import { EspctlError, messageOf } from '../../core/errors.js';

/** On a board with the usual circuit, RTS holds the chip in reset and DTR holds its boot pin low. */
export interface ControlLines {
  dtr: boolean;
  rts: boolean;
}

// serialport's errors have no code, only the text of glibc, musl or macOS.
const NO_LINES = /Inappropriate ioctl|Not a tty|Invalid argument|ENOTTY|EINVAL/i;
const NO_BREAK = /not supported/i;

const TIOCMSET = 0x5418;
const TIOCM_DTR = 2;
const TIOCM_RTS = 4;

type Ioctl = (fd: number, request: number, bits: Int32Array) => void;
let ioctl: Promise<Ioctl> | undefined;

/** Sets both lines in one step. Returns false if the port has none, and throws for any other failure. */
export async function setControlLines(serial: SerialPort, { dtr, rts }: ControlLines): Promise<boolean> {
  try {
    const error = await new Promise<Error | null>((done) => serial.set({ dtr, rts }, done));
    if (!error) return true;
    if (process.platform !== 'linux' || !NO_BREAK.test(error.message)) throw error;
    // serialport clears the break condition first, and gives up when the driver has none, as cdc-acm may not.
    ioctl ??= loadIoctl();
    (await ioctl)(serial.port?.fd ?? -1, TIOCMSET, Int32Array.of((dtr ? TIOCM_DTR : 0) | (rts ? TIOCM_RTS : 0)));
    return true;
  } catch (error) {
    if (NO_LINES.test(messageOf(error))) return false;
    throw error;
  }
}

async function loadIoctl(): Promise<Ioctl> {
  const { default: koffi } = await import('koffi').catch(() => {
    throw new EspctlError('UNSUPPORTED', 'A reset on this port needs the koffi package, which did not load.', {
      hint: 'Install espctl again, without --omit=optional.',
    });
  });
  const call = koffi.load(null).func('int ioctl(int fd, unsigned long request, ...)');
  return (fd, request, bits) => {
    if (call(fd, request, 'int *', bits) < 0) throw new Error(getSystemErrorName(-koffi.errno()));
  };
}
