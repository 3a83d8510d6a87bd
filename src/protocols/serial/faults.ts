import { readFileSync, statSync } from 'node:fs';
import { badInput, EspctlError, messageOf } from '../../core/errors.js';

/** Explains why a port did not open. serialport's errors have no code, so their text is all there is. */
export function openingError(error: unknown, path: string): EspctlError {
  const text = messageOf(error);
  if (/Permission denied|Operation not permitted/i.test(text)) {
    return new EspctlError('PORT_UNAVAILABLE', `No permission to open ${path}.`, { hint: permissionHint(path) });
  }
  // Windows says "Access denied" for a port that is open elsewhere.
  if (/Cannot lock port|Resource busy|Access denied/i.test(text)) {
    return new EspctlError('PORT_UNAVAILABLE', `${path} is busy: another program has it open.`, {
      hint: 'Close the serial monitor, IDE or browser tab that uses it.',
    });
  }
  if (/No such (file|device)|File not found/i.test(text)) {
    return new EspctlError('UNREACHABLE', `There is no port ${path}.`, {
      hint: '`espctl ports` lists them. Some cables only charge, and on Ubuntu brltty takes CH340 and CP210x ports.',
    });
  }
  if (/Inappropriate ioctl|Is a directory/i.test(text)) {
    return badInput(`${path} is not a serial port.`, '`espctl ports` lists them.');
  }
  return new EspctlError('PORT_UNAVAILABLE', `Cannot open ${path}: ${text}`, {
    hint: 'Unplug the board and plug it in again, or try another baud rate.',
  });
}

export function unpluggedError(path: string): EspctlError {
  return new EspctlError('CONNECTION_LOST', `${path} went away: the cable was pulled, or the board lost power.`, {
    hint: 'Plug it in again, directly rather than through a hub, and run the command again.',
  });
}

export function controlLinesError(path: string, cause: string): EspctlError {
  return new EspctlError('CONNECTION_LOST', `Cannot set DTR and RTS on ${path} to reset the board (${cause}).`, {
    hint: 'Unplug the board and plug it in again, directly rather than through a hub.',
  });
}

function permissionHint(path: string): string {
  const group = groupOf(path) ?? 'dialout';
  if (process.platform !== 'linux' || group === 'root') return 'Check the owner and mode of the port.';
  return `Join its group with \`sudo usermod -aG ${group} $USER\`, then log out and in again.`;
}

function groupOf(path: string): string | undefined {
  try {
    const gid = String(statSync(path).gid);
    const groups = readFileSync('/etc/group', 'utf8').split('\n');
    return groups.map((line) => line.split(':')).find((fields) => fields[2] === gid)?.[0];
  } catch {
    return undefined;
  }
}
