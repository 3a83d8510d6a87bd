import { createESPHomeHandshake, encodeVarint, NOISE_PSK_LEN, readVarint } from 'esphome-client';
import { badInput, EspctlError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { orBadReply } from './fields.js';

export interface Frame {
  type: number;
  payload: Buffer;
}

export interface FrameSink {
  write(bytes: Buffer): void;
  /** Messages may be sent from now on. */
  ready(): void;
  receive(frame: Frame): void;
}

/** How messages travel on one connection: in plain text or under Noise, and never first one way and then the other. */
export interface Framing {
  start(): void;
  wrap(frame: Frame): Buffer;
  /** Handles the frame at the start of `bytes`, and returns its length, or 0 while it is incomplete. */
  take(bytes: Buffer): number;
}

const PLAIN = 0;
const NOISE = 1;
const NO_BYTES = Buffer.alloc(0);
const ASK_FOR_KEY = {
  hint: 'Give --key-file to `espctl adopt` or `espctl device set`: the key is under `api:` in its YAML.',
  wants: 'key',
} as const;

export function notTheApi(peer: string): EspctlError {
  return new EspctlError('NOT_RECOGNISED', `${peer} does not speak ESPHome's native API.`, {
    hint: 'Check the address and the port, which is usually 6053.',
  });
}

export function parseKey(text: string): Buffer {
  const key = Buffer.from(text.trim().replace(/^(["'])(.*)\1$/, '$2'), 'base64');
  if (key.length === NOISE_PSK_LEN) return key;
  throw badInput('The encryption key is not 32 bytes in base64.', 'Copy all 44 characters of it from the YAML.');
}

export function plainFraming(peer: string, sink: FrameSink): Framing {
  return {
    start: sink.ready,
    wrap: ({ type, payload }) =>
      Buffer.concat([Buffer.of(PLAIN), encodeVarint(payload.length), encodeVarint(type), payload]),
    take(bytes) {
      if (bytes[0] === NOISE) throw new EspctlError('AUTH_REQUIRED', `${peer} asks for a key.`, ASK_FOR_KEY);
      if (bytes[0] !== PLAIN) throw notTheApi(peer);
      const lastBytesOfVarints = bytes.subarray(1, 11).filter((byte) => byte < 0x80);
      if (lastBytesOfVarints.length < 2) {
        if (bytes.length > 10) throw notTheApi(peer);
        return 0;
      }
      const [length, lengthSize] = orBadReply(() => readVarint(bytes, 1));
      const [type, typeSize] = orBadReply(() => readVarint(bytes, 1 + lengthSize));
      if (length > LIMITS.replyBytes) throw notTheApi(peer);
      const start = 1 + lengthSize + typeSize;
      if (bytes.length < start + length) return 0;
      sink.receive({ type, payload: bytes.subarray(start, start + length) });
      return start + length;
    },
  };
}

function uint16(value: number): Buffer {
  return Buffer.of(value >> 8, value);
}

export function noiseFrame(body: Buffer): Buffer {
  return Buffer.concat([Buffer.of(NOISE), uint16(body.length), body]);
}

export function noiseFraming(peer: string, sink: FrameSink, key: Buffer): Framing {
  const handshake = createESPHomeHandshake({ psk: key });
  let isGreeted = false;

  function finishHandshake(body: Buffer): void {
    try {
      if (body[0] !== 0) throw new Error(body.subarray(1).toString());
      handshake.readMessage(body.subarray(1));
    } catch (cause) {
      throw new EspctlError('AUTH_FAILED', `${peer} refused the encryption key.`, { ...ASK_FOR_KEY, cause });
    }
    sink.ready();
  }

  return {
    start() {
      const opening = Buffer.concat([Buffer.of(0), handshake.writeMessage()]);
      sink.write(Buffer.concat([noiseFrame(NO_BYTES), noiseFrame(opening)]));
    },
    wrap({ type, payload }) {
      if (!handshake.sendCipher) throw new Error('A message was sent before the handshake.');
      const inner = Buffer.concat([uint16(type), uint16(payload.length), payload]);
      return noiseFrame(handshake.sendCipher.EncryptWithAd(NO_BYTES, inner));
    },
    take(bytes) {
      if (bytes[0] === PLAIN) {
        throw new EspctlError('AUTH_FAILED', `${peer} does not encrypt, and with a key nothing goes in plain text.`, {
          hint: 'If it is meant to have no key, forget it and adopt it again without one (ESPCTL_KEY counts too).',
        });
      }
      if (bytes[0] !== NOISE) throw notTheApi(peer);
      const end = bytes.length < 3 ? Number.POSITIVE_INFINITY : 3 + bytes.readUInt16BE(1);
      if (bytes.length < end) return 0;
      const body = bytes.subarray(3, end);
      const { receiveCipher } = handshake;
      if (receiveCipher) {
        const inner = orBadReply(() => receiveCipher.DecryptWithAd(NO_BYTES, body));
        sink.receive({ type: orBadReply(() => inner.readUInt16BE(0)), payload: inner.subarray(4) });
      } else if (isGreeted) finishHandshake(body);
      isGreeted = true;
      return end;
    },
  };
}
