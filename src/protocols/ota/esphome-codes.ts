import { EspctlError } from '../../core/errors.js';
import { passwordRefused, updateRefused } from './upload.js';

export const ANSWER = {
  ok: 0x00,
  md5Challenge: 0x01,
  sha256Challenge: 0x02,
  plain: 0x40,
  authenticated: 0x41,
  prepared: 0x42,
  md5Received: 0x43,
  received: 0x44,
  accepted: 0x45,
  gzip: 0x46,
  blockWritten: 0x47,
  flags: 0x48,
} as const;

const WRONG_PASSWORD = 0x82;
const ENCRYPTION_REQUIRED = 0x94;
const NO_ROOM: [string, string] = ['the image does not fit', 'Build a smaller image, or flash it over a cable.'];

const REFUSALS: Record<number, [cause: string, hint: string]> = {
  128: ['it did not understand the greeting', 'Check --port.'],
  129: ['it could not prepare its flash', 'Restart it and try again.'],
  131: ['it could not write to its flash', 'Check its power supply, and try again.'],
  132: ['it found the image invalid', 'Check that the image was built for this chip.'],
  133: ['it has not been reset since it was flashed over a cable', 'Press its reset button, and try again.'],
  134: ['its running firmware has the wrong flash size', 'Flash it over a cable, built for the right board.'],
  135: ['the image has the wrong flash size', 'Build it for the right board.'],
  136: NO_ROOM,
  137: NO_ROOM,
  138: ['it has no partition for updates', 'Flash it over a cable.'],
  139: ['the image arrived damaged', 'Try again.'],
  140: NO_ROOM,
  141: ['the signature of the image is not valid', 'Sign it with the key that the device trusts.'],
  142: ['it does not accept this type of image', 'Send an application image.'],
  147: ['it allows no downgrade', 'Send a newer version, or flash it over a cable.'],
};

/** Explains a byte that is not the answer that the step calls for. */
export function unexpectedAnswer(code: number): EspctlError {
  if (code === WRONG_PASSWORD) return passwordRefused();
  if (code === ENCRYPTION_REQUIRED) {
    return new EspctlError('AUTH_REQUIRED', 'The device accepts only encrypted updates.', {
      hint: 'Pass its key to `espctl device set` with --key-file.',
    });
  }
  const hex = `0x${code.toString(16).padStart(2, '0')}`;
  if (code < 0x80) {
    return new EspctlError('BAD_REPLY', `The answer ${hex} is not ESPHome's update protocol.`, {
      hint: 'Check --port.',
    });
  }
  const [cause, hint] = REFUSALS[code] ?? ['it gave no reason', 'Read its log: espctl logs.'];
  return updateRefused(`${cause} (${hex})`, hint);
}
