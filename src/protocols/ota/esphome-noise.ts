import { createHandshake } from 'esphome-client';
import { EspctlError } from '../../core/errors.js';
import { noiseFrame, parseKey } from '../esphome-api/framing.js';
import { type Channel, exactReader } from './channel.js';

const FRAME_MARK = 0x01;
const HANDSHAKE_OK = 0x00;
/** The device decrypts a frame in a buffer of this size. */
const MAX_FRAME_BYTES = 1024;
const NO_DATA = Buffer.alloc(0);
const KEY_HINT = "Pass the key from the device's YAML to `espctl device set` with --key-file.";

async function readFrame(plain: Channel): Promise<Buffer> {
  const head = await plain.read(3);
  if (head[0] !== FRAME_MARK) throw damagedFrame();
  return plain.read(head.readUInt16BE(1));
}

function damagedFrame(): EspctlError {
  return new EspctlError('BAD_REPLY', 'The device sent a damaged encrypted frame.', { hint: 'Try again.' });
}

function keyRefused(): EspctlError {
  return new EspctlError('AUTH_FAILED', 'The device refused the encryption key.', { hint: KEY_HINT });
}

/**
 * Encrypts the rest of an upload. `preamble` is every byte exchanged so far, so that tampering with those breaks the
 * handshake. Each `write` starts a frame of its own, as the device needs for each field.
 */
export async function encrypt(plain: Channel, key: string, preamble: Buffer): Promise<Channel> {
  const prologue = Buffer.concat([Buffer.from('NoiseOTAInit'), preamble]);
  const handshake = createHandshake({ role: 'initiator', psk: parseKey(key), prologue });
  plain.write(noiseFrame(Buffer.concat([Buffer.of(HANDSHAKE_OK), handshake.writeMessage()])));
  const answer = await readFrame(plain);
  if (answer[0] !== HANDSHAKE_OK) throw keyRefused();
  orThrow(() => handshake.readMessage(answer.subarray(1)), keyRefused);
  const { sendCipher, receiveCipher } = handshake;
  if (!sendCipher || !receiveCipher) throw keyRefused();
  return {
    write(bytes) {
      const frames: Buffer[] = [];
      for (let at = 0; at < bytes.length; at += MAX_FRAME_BYTES) {
        frames.push(noiseFrame(sendCipher.EncryptWithAd(NO_DATA, bytes.subarray(at, at + MAX_FRAME_BYTES))));
      }
      plain.write(Buffer.concat(frames));
    },
    read: exactReader(async () => {
      const sealed = await readFrame(plain);
      return orThrow(() => receiveCipher.DecryptWithAd(NO_DATA, sealed), damagedFrame);
    }),
  };
}

function orThrow(decrypt: () => Buffer, toError: () => EspctlError): Buffer {
  try {
    return decrypt();
  } catch {
    throw toError();
  }
}
