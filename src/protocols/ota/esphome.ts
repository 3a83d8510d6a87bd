import { randomBytes } from 'node:crypto';
import { deflateRawSync, gzipSync } from 'node:zlib';
import { EspctlError } from '../../core/errors.js';
import { trace } from '../../core/trace.js';
import { digest } from '../../formats/image/bytes.js';
import { type Channel, openChannel } from './channel.js';
import { ANSWER, unexpectedAnswer } from './esphome-codes.js';
import { beforeTheImage, duringTheImage, noteProgress, passwordNeeded, type UploadContext } from './upload.js';

const MAGIC = Buffer.from('6c26f75c45', 'hex');
const ASKED = { gzip: 0x01, sha256: 0x02, extended: 0x04, noise: 0x08, deflate: 0x10 };
const OFFERED = { gzip: 0x01, noise: 0x04, deflate: 0x08 };
const APPLICATION = 0x00;
const BLOCK_BYTES = 8192;
/** The device inflates through a window of 4 KiB. */
const DEFLATE_WINDOW_BITS = 12;
const HANDSHAKE_MS = 20_000;

export interface EsphomeDoor {
  host: string;
  port: number;
  password?: string;
  key?: string;
  /** Lets the image go unencrypted to a device that has a key and offers no encryption. */
  allowPlaintext?: boolean;
}

interface Terms {
  channel: Channel;
  version: number;
  isExtended: boolean;
  offers: number;
}

/** Sends an image by ESPHome's own update protocol, which shares its ports with ArduinoOTA and nothing else. */
export async function uploadToEsphome(
  door: EsphomeDoor,
  image: Buffer,
  context: UploadContext,
  signal: AbortSignal,
): Promise<void> {
  context.need(signal, HANDSHAKE_MS);
  const socket = await beforeTheImage(openChannel(door.host, door.port, signal));
  try {
    const terms = await beforeTheImage(negotiate(socket, door));
    await beforeTheImage(logIn(terms.channel, door.password));
    await duringTheImage(transfer(terms, image, context, signal));
  } finally {
    socket.close();
  }
}

async function readByte(channel: Channel): Promise<number> {
  return (await channel.read(1)).readUInt8();
}

async function expectAnswer(channel: Channel, ...allowed: number[]): Promise<number> {
  const answer = await readByte(channel);
  if (answer !== ANSWER.blockWritten) trace('ota', () => `< 0x${answer.toString(16)}`);
  if (allowed.includes(answer)) return answer;
  throw unexpectedAnswer(answer);
}

async function negotiate(channel: Channel, { key, allowPlaintext }: EsphomeDoor): Promise<Terms> {
  channel.write(MAGIC);
  await expectAnswer(channel, ANSWER.ok);
  const version = await readByte(channel);
  if (version !== 1 && version !== 2) {
    throw new EspctlError('BAD_REPLY', `The device speaks version ${version} of the update protocol.`, {
      hint: 'Update espctl.',
    });
  }
  const asked = ASKED.gzip | ASKED.sha256 | ASKED.extended | ASKED.deflate | (key ? ASKED.noise : 0);
  channel.write(Buffer.of(asked));
  const answer = await expectAnswer(channel, ANSWER.plain, ANSWER.gzip, ANSWER.flags);
  const isExtended = answer === ANSWER.flags;
  const offers = isExtended ? await readByte(channel) : Number(answer === ANSWER.gzip) * OFFERED.gzip;
  const terms = { channel, version, isExtended, offers };
  if (key && offers & OFFERED.noise) {
    const { encrypt } = await import('./esphome-noise.js');
    const preamble = Buffer.of(...MAGIC, ANSWER.ok, version, asked, answer, offers);
    return { ...terms, channel: await encrypt(channel, key, preamble) };
  }
  if (key && !allowPlaintext) throw noEncryption();
  return terms;
}

export function noEncryption(): EspctlError {
  return new EspctlError('UNSAFE', 'The device has an encryption key, but offers no encrypted update.', {
    hint: 'ESPHome before 2026.9 cannot. An image may hold the WiFi password; to send it anyway, add --allow-plaintext.',
  });
}

async function logIn(channel: Channel, password: string | undefined): Promise<void> {
  const challenge = await expectAnswer(channel, ANSWER.admitted, ANSWER.md5Challenge, ANSWER.sha256Challenge);
  if (challenge === ANSWER.admitted) return;
  if (password === undefined) throw passwordNeeded();
  const [algorithm, length] = challenge === ANSWER.md5Challenge ? (['md5', 32] as const) : (['sha256', 64] as const);
  const nonce = await channel.read(length);
  const cnonce = randomBytes(length / 2).toString('hex');
  channel.write(Buffer.from(cnonce));
  channel.write(Buffer.from(digest(algorithm, `${password}${nonce}${cnonce}`)));
  await expectAnswer(channel, ANSWER.admitted);
}

/** The MD5 is of what the device writes to its flash: it inflates deflate as it arrives, and gzip when it boots. */
function pack(image: Buffer, offers: number): { payload: Buffer; sizes: number[]; md5: string } {
  if (offers & OFFERED.deflate) {
    const payload = deflateRawSync(image, { level: 9, windowBits: DEFLATE_WINDOW_BITS });
    return { payload, sizes: [payload.length, image.length], md5: digest('md5', image) };
  }
  const isGzip = image[0] === 0x1f && image[1] === 0x8b;
  const payload = offers & OFFERED.gzip && !isGzip ? gzipSync(image, { level: 9 }) : image;
  return { payload, sizes: [payload.length], md5: digest('md5', payload) };
}

async function transfer(terms: Terms, image: Buffer, context: UploadContext, signal: AbortSignal): Promise<void> {
  const { channel, version, isExtended, offers } = terms;
  const { payload, sizes, md5 } = pack(image, offers);
  noteProgress(context, 0, payload.length, signal);
  if (isExtended) channel.write(Buffer.of(APPLICATION));
  for (const size of sizes) channel.write(Buffer.of(size >>> 24, size >>> 16, size >>> 8, size));
  await expectAnswer(channel, ANSWER.prepared);
  channel.write(Buffer.from(md5));
  await expectAnswer(channel, ANSWER.md5Noted);
  for (let at = 0; at < payload.length; at += BLOCK_BYTES) {
    const block = payload.subarray(at, at + BLOCK_BYTES);
    channel.write(block);
    if (version >= 2) await expectAnswer(channel, ANSWER.blockWritten);
    noteProgress(context, at + block.length, payload.length, signal);
  }
  await expectAnswer(channel, ANSWER.received);
  await expectAnswer(channel, ANSWER.accepted);
  channel.write(Buffer.of(ANSWER.ok));
}
