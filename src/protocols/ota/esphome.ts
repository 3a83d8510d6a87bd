import { randomBytes } from 'node:crypto';
import { deflateRawSync, gzipSync } from 'node:zlib';
import { abortable } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import type { TaskContext } from '../../core/task-context.js';
import { trace } from '../../core/trace.js';
import { digest } from '../../formats/image/bytes.js';
import { type Channel, openChannel } from './channel.js';
import { ANSWER, unexpectedAnswer } from './esphome-codes.js';
import { beforeUpload, type OnProgress, passwordNeeded, runUpload } from './upload.js';

const MAGIC = Buffer.from('6c26f75c45', 'hex');
const ASKED = { gzip: 0x01, sha256: 0x02, extended: 0x04, noise: 0x08, deflate: 0x10 };
const OFFERED = { gzip: 0x01, noise: 0x04, deflate: 0x08 };
const APPLICATION = 0x00;
const BLOCK_BYTES = 8192;
/** The device inflates through a window of 4 KiB. */
const DEFLATE_WINDOW_BITS = 12;
const HANDSHAKE_MS = 20_000;
/** ESPHome marks a new image as valid this long after it has booted. */
export const ROLLBACK_MS = 60_000;

interface EsphomeTarget {
  host: string;
  port: number;
  password?: string;
  key?: string;
  /** Lets the image go unencrypted to a device that has a key and offers no encryption. */
  allowPlaintext?: boolean;
}

interface Handshake {
  channel: Channel;
  version: number;
  isExtended: boolean;
  offers: number;
}

/** Sends an image by ESPHome's own update protocol, which shares its ports with ArduinoOTA and nothing else. */
export function uploadToEsphome(
  target: EsphomeTarget,
  image: Buffer,
  context: TaskContext,
  signal: AbortSignal,
): Promise<void> {
  return context.step(signal, context.timeoutFor(HANDSHAKE_MS), async (signal) => {
    const socket = await beforeUpload(openChannel(target.host, target.port, signal));
    const handshake = await beforeUpload(negotiate(socket, target));
    await beforeUpload(logIn(handshake.channel, target.password));
    await runUpload(context, signal, (onProgress, signal) => abortable(transfer(handshake, image, onProgress), signal));
  });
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

async function negotiate(channel: Channel, { key, allowPlaintext }: EsphomeTarget): Promise<Handshake> {
  channel.write(MAGIC);
  await expectAnswer(channel, ANSWER.ok);
  const version = await readByte(channel);
  if (version !== 1 && version !== 2) {
    throw new EspctlError('BAD_REPLY', `The device uses version ${version} of the update protocol.`, {
      hint: 'Update espctl.',
    });
  }
  const asked = ASKED.gzip | ASKED.sha256 | ASKED.extended | ASKED.deflate | (key ? ASKED.noise : 0);
  channel.write(Buffer.of(asked));
  const answer = await expectAnswer(channel, ANSWER.plain, ANSWER.gzip, ANSWER.flags);
  const isExtended = answer === ANSWER.flags;
  const offers = isExtended ? await readByte(channel) : Number(answer === ANSWER.gzip) * OFFERED.gzip;
  const handshake = { channel, version, isExtended, offers };
  if (key && offers & OFFERED.noise) {
    const { encrypt } = await import('./esphome-noise.js');
    const preamble = Buffer.of(...MAGIC, ANSWER.ok, version, asked, answer, offers);
    return { ...handshake, channel: await encrypt(channel, key, preamble) };
  }
  if (key && !allowPlaintext) throw noEncryption();
  return handshake;
}

export function noEncryption(): EspctlError {
  return new EspctlError('UNSAFE', 'The device has an encryption key, but offers no encrypted update.', {
    hint: 'That needs ESPHome 2026.9. An image may hold the WiFi password; to send it anyway, add --allow-plaintext.',
  });
}

async function logIn(channel: Channel, password: string | undefined): Promise<void> {
  const challenge = await expectAnswer(channel, ANSWER.authenticated, ANSWER.md5Challenge, ANSWER.sha256Challenge);
  if (challenge === ANSWER.authenticated) return;
  if (password === undefined) throw passwordNeeded();
  const [algorithm, length] = challenge === ANSWER.md5Challenge ? (['md5', 32] as const) : (['sha256', 64] as const);
  const nonce = await channel.read(length);
  const cnonce = randomBytes(length / 2).toString('hex');
  channel.write(Buffer.from(cnonce));
  channel.write(Buffer.from(digest(algorithm, `${password}${nonce}${cnonce}`)));
  await expectAnswer(channel, ANSWER.authenticated);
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

async function transfer(
  { channel, version, isExtended, offers }: Handshake,
  image: Buffer,
  onProgress: OnProgress,
): Promise<void> {
  const { payload, sizes, md5 } = pack(image, offers);
  onProgress(0, payload.length);
  if (isExtended) channel.write(Buffer.of(APPLICATION));
  for (const size of sizes) channel.write(Buffer.of(size >>> 24, size >>> 16, size >>> 8, size));
  await expectAnswer(channel, ANSWER.prepared);
  channel.write(Buffer.from(md5));
  await expectAnswer(channel, ANSWER.md5Received);
  for (let at = 0; at < payload.length; at += BLOCK_BYTES) {
    const block = payload.subarray(at, at + BLOCK_BYTES);
    channel.write(block);
    if (version >= 2) await expectAnswer(channel, ANSWER.blockWritten);
    onProgress(at + block.length, payload.length);
  }
  await expectAnswer(channel, ANSWER.received);
  await expectAnswer(channel, ANSWER.accepted);
  channel.write(Buffer.of(ANSWER.ok));
}
