import { createHash, pbkdf2Sync } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { gunzipSync, inflateRawSync } from 'node:zlib';
import { createHandshake } from 'esphome-client';
import { afterFile } from '../../support/scratch.js';
import { tcpServer } from '../../support/servers.js';

// The device's side of each protocol, strict about what it is sent, with a record of it.

export const hash = (algorithm: string, data: string | Buffer) => createHash(algorithm).update(data).digest('hex');

function readerOf(socket: Socket) {
  const pieces = socket[Symbol.asyncIterator]();
  let held = Buffer.alloc(0);
  return async (length: number) => {
    while (held.length < length) held = Buffer.concat([held, (await pieces.next()).value]);
    const taken = held.subarray(0, length);
    held = held.subarray(length);
    return taken;
  };
}

export interface EsphomeManner {
  version?: 1 | 2;
  /** The answer to the feature byte. */
  features?: number[];
  password?: string;
  digest?: 'md5' | 'sha256';
  key?: string;
  cutAfter?: number;
  verdict?: number;
  onInstalled?: (image: Buffer) => void;
}

/** ESPHome's native OTA. Each upload is noted as the list of its fields, without the random ones. */
export async function esphomeListener(manner: EsphomeManner = {}) {
  const { version = 2, features = [0x48, 0], password, digest = 'sha256', key } = manner;
  const uploads = [];
  async function serve(socket: Socket) {
    const upload = { fields: [], frames: [], image: undefined, isComplete: false };
    uploads.push(upload);
    const raw = readerOf(socket);
    const frame = (payload) => Buffer.concat([Buffer.of(1, payload.length >> 8, payload.length), payload]);
    const unframe = async () => raw((await raw(3)).readUInt16BE(1));
    let read = raw;
    let say = (...bytes: number[]) => socket.write(Buffer.from(bytes));
    const field = async (length: number) => {
      const bytes = await read(length);
      upload.fields.push(bytes.toString('hex'));
      return bytes;
    };

    const magic = await field(5);
    say(0, version);
    const [asked] = await field(1);
    const offers = features[1] ?? Number(features[0] === 0x46);
    if (key && !(asked & 8)) return say(0x94);
    say(...features);
    if (key) {
      const prologue = Buffer.concat([Buffer.from('NoiseOTAInit'), magic, Buffer.of(0, version, asked, ...features)]);
      const noise = createHandshake({ role: 'responder', psk: Buffer.from(key, 'base64'), prologue });
      try {
        noise.readMessage((await unframe()).subarray(1));
      } catch {
        return socket.write(frame(Buffer.from('\x01Handshake MAC failure')));
      }
      socket.write(frame(Buffer.concat([Buffer.of(0), noise.writeMessage()])));
      say = (...bytes) => socket.write(frame(noise.sendCipher.EncryptWithAd(Buffer.alloc(0), Buffer.from(bytes))));
      read = async (length) => {
        let bytes = Buffer.alloc(0);
        while (bytes.length < length) {
          const plain = noise.receiveCipher.DecryptWithAd(Buffer.alloc(0), await unframe());
          upload.frames.push(plain.length);
          bytes = Buffer.concat([bytes, plain]);
        }
        if (bytes.length > length) throw new Error('A frame holds more than its field.');
        return bytes;
      };
    }
    if (password) {
      const nonce = hash(digest, 'nonce');
      say(digest === 'md5' ? 1 : 2, ...Buffer.from(nonce));
      const [cnonce, proof] = [await read(nonce.length), await read(nonce.length)];
      if (String(proof) !== hash(digest, password + nonce + cnonce)) return say(0x82);
    }
    say(0x41);
    if (features[0] === 0x48) await field(1);
    // Two compressors need not give the same bytes, so of a packed image only what it unpacks to is noted.
    const size = (await (offers & 9 ? read : field)(4)).readUInt32BE();
    if (offers & 8) await field(4);
    say(0x42);
    const md5 = String(await (offers & 1 ? read : field)(32));
    say(0x43);
    let payload = Buffer.alloc(0);
    while (payload.length < size) {
      payload = Buffer.concat([payload, await read(Math.min(8192, size - payload.length))]);
      if (payload.length >= (manner.cutAfter ?? Number.POSITIVE_INFINITY)) return socket.destroy();
      if (version === 2) say(0x47);
    }
    const written = offers & 8 ? inflateRawSync(payload, { windowBits: 12, chunkSize: 64 }) : payload;
    const verdict = manner.verdict ?? (hash('md5', written) === md5 ? 0x45 : 0x8b);
    say(0x44);
    say(verdict);
    if (verdict !== 0x45) return;
    upload.image = offers & 1 ? gunzipSync(written) : written;
    await field(1);
    upload.isComplete = true;
    manner.onInstalled?.(upload.image);
  }
  const server = await tcpServer((socket) =>
    serve(socket).then(
      () => socket.end(),
      () => socket.destroy(),
    ),
  );
  return { ...server, uploads };
}

export interface ArduinoManner {
  password?: string;
  /** The long nonce of newer ESP32 cores, and the hash by which such a device stores its password. */
  storedAs?: 'md5' | 'sha256';
  answer?: string;
  ignoreFirst?: boolean;
  neverConnects?: boolean;
  cutAfter?: number;
  verdict?: string;
  onInstalled?: (image: Buffer) => void;
}

/** ArduinoOTA. */
export async function arduinoListener(manner: ArduinoManner = {}) {
  const { password, storedAs } = manner;
  const udp = createSocket('udp4');
  const nonce = 'a'.repeat(storedAs ? 64 : 32);
  const seen = { datagrams: [], images: [] };
  let offer: string[];
  const expected = (cnonce: string) => {
    if (!storedAs) return hash('md5', `${hash('md5', password)}:${nonce}:${cnonce}`);
    const key = pbkdf2Sync(hash(storedAs, password), `${nonce}:${cnonce}`, 10_000, 32, 'sha256');
    return hash('sha256', `${key.toString('hex')}:${nonce}:${cnonce}`);
  };
  function fetchImage(host: string) {
    const [, port, size, md5] = offer;
    const socket = connect(Number(port), host).on('error', () => {});
    let image = Buffer.alloc(0);
    socket.on('data', (piece) => {
      image = Buffer.concat([image, piece]);
      if (image.length >= (manner.cutAfter ?? Number.POSITIVE_INFINITY)) return socket.destroy();
      if (image.length < Number(size)) return socket.write(String(piece.length));
      const verdict = manner.verdict ?? (hash('md5', image) === md5 ? 'OK' : 'ERROR[7]: MD5 Check Failed\n');
      socket.end(`${piece.length}${verdict}`);
      if (verdict !== 'OK') return;
      seen.images.push(image);
      manner.onInstalled?.(image);
    });
  }
  udp.on('message', (message, from) => {
    const say = (text: string) => udp.send(text, from.port, from.address);
    const words = String(message).trim().split(' ');
    if (seen.datagrams.push(String(message)) === 1 && manner.ignoreFirst) return;
    if (words[0] === '0') offer = words;
    if (manner.answer) return say(manner.answer);
    if (words[0] === '0' && password) return say(`AUTH ${nonce}`);
    if (password && (words[1].length !== nonce.length || words[2] !== expected(words[1]))) {
      return say('Authentication Failed');
    }
    say('OK');
    if (!manner.neverConnects) fetchImage(from.address);
  });
  await once(udp.bind(0, '127.0.0.1'), 'listening');
  afterFile(() => udp.close());
  return { port: udp.address().port, ...seen };
}
