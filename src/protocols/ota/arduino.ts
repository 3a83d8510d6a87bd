import { pbkdf2Sync, randomBytes } from 'node:crypto';
import { createSocket, type Socket as Datagrams } from 'node:dgram';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { hostPort } from '../../core/address.js';
import { abortable, explainTimeout, within } from '../../core/async.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { Queue } from '../../core/queue.js';
import { shorten } from '../../core/text.js';
import { trace } from '../../core/trace.js';
import { digest } from '../../formats/image/bytes.js';
import { listenError, networkError } from '../network.js';
import { piecesOf } from './channel.js';
import {
  beforeTheImage,
  duringTheImage,
  noteProgress,
  passwordNeeded,
  passwordRefused,
  type UploadContext,
} from './upload.js';

const FIRMWARE = 0;
const LOGIN = 200;
const ANSWER_MS = 10_000;
/** A datagram may be lost, but a second invitation makes a device that took the first start over. */
const INVITE_AGAIN_MS = 3000;
const CHUNK_BYTES = 1024;

export interface ArduinoDoor {
  host: string;
  port: number;
  /** The TCP port that the device connects back to; any free one by default. */
  listenPort?: number;
  password?: string;
}

/** Sends a line to the device, and gives its answer. */
type Ask = (line: string, signal: AbortSignal) => Promise<string>;

/** Sends an image by ArduinoOTA: an invitation over UDP, after which the device fetches it over TCP. */
export async function uploadToArduino(
  door: ArduinoDoor,
  image: Buffer,
  context: UploadContext,
  signal: AbortSignal,
): Promise<void> {
  const datagrams = createSocket('udp4');
  const server = createServer();
  const callers = new Queue<Socket>();
  let device: Socket | undefined;
  const admit = async (): Promise<Socket> => {
    const ask = await connectTo(datagrams, door, signal);
    server.on('connection', (socket) => {
      // The image may hold passwords, so only the invited device gets it.
      if (device || socket.remoteAddress !== datagrams.remoteAddress().address) return void socket.destroy();
      device = socket.on('error', () => {});
      callers.push(device);
    });
    const port = await listen(server, datagrams.address().address, door.listenPort ?? 0);
    await invite(ask, `${FIRMWARE} ${port} ${image.length} ${digest('md5', image)}\n`, door, context, signal);
    context.need(signal, ANSWER_MS);
    return explainTimeout(callers.shift(signal), () => noCallBack(port));
  };
  try {
    context.need(signal, ANSWER_MS);
    await duringTheImage(transfer(await beforeTheImage(admit()), image, context, signal));
  } finally {
    device?.destroy();
    server.close();
    datagrams.close();
  }
}

async function connectTo(datagrams: Datagrams, { host, port }: ArduinoDoor, signal: AbortSignal): Promise<Ask> {
  const peer = `${hostPort(host, port)} (UDP)`;
  const answers = new Queue<string>();
  datagrams.on('message', (message) => answers.push(message.toString().trim()));
  datagrams.on('error', (error) => answers.fail(networkError(error, peer)));
  datagrams.connect(port, host);
  await abortable(once(datagrams, 'connect'), signal).catch((error: unknown) => {
    throw networkError(error, peer);
  });
  return async (line, until) => {
    trace('ota', () => `> ${peer} ${line.startsWith(`${LOGIN} `) ? 'login' : line.trim()}`);
    datagrams.send(line);
    const answer = await answers.shift(until);
    trace('ota', () => `< ${answer}`);
    return answer;
  };
}

async function listen(server: Server, host: string, port: number): Promise<number> {
  await once(server.listen(port, host), 'listening').catch((error: unknown) => {
    throw listenError(error, hostPort(host, port));
  });
  return (server.address() as AddressInfo).port;
}

async function invite(
  ask: Ask,
  invitation: string,
  door: ArduinoDoor,
  context: UploadContext,
  signal: AbortSignal,
): Promise<void> {
  const greet = async (): Promise<string> =>
    (await within(INVITE_AGAIN_MS, signal, (signal) => ask(invitation, signal))) ?? greet();
  // A device with the long nonce stores either hash of its password, and does not say which.
  for (const storedAs of ['sha256', 'md5'] as const) {
    const answer = await explainTimeout(greet(), () => noAnswer(door));
    if (answer === 'OK') return;
    const nonce = /^AUTH (\w+)$/.exec(answer)?.[1];
    if (nonce === undefined) throw refusal(answer);
    if (door.password === undefined) throw passwordNeeded();
    const cnonce = randomBytes(Math.ceil(nonce.length / 2)).toString('hex');
    const proof = proofOf(door.password, nonce, cnonce, storedAs);
    if ((await ask(`${LOGIN} ${cnonce} ${proof}\n`, signal)) === 'OK') return;
    if (nonce.length === 32) break;
  }
  throw passwordRefused();
}

export function proofOf(password: string, nonce: string, cnonce: string, storedAs: 'sha256' | 'md5'): string {
  const salt = `${nonce}:${cnonce}`;
  if (nonce.length === 32) return digest('md5', `${digest('md5', password)}:${salt}`);
  const key = pbkdf2Sync(digest(storedAs, password), salt, 10_000, 32, 'sha256').toString('hex');
  return digest('sha256', `${key}:${salt}`);
}

/** The device answers with byte counts that run together and may repeat, so they serve only to pace the upload. */
async function transfer(device: Socket, image: Buffer, context: UploadContext, signal: AbortSignal): Promise<void> {
  const next = piecesOf(device.setNoDelay(), 'The device', signal);
  let words = '';
  const hear = async (): Promise<void> => {
    words = `${words}${await next()}`.replace(/^\d+/, '');
  };
  let at = 0;
  try {
    for (; at < image.length && words === ''; at += CHUNK_BYTES) {
      noteProgress(context, at, image.length, signal);
      device.write(image.subarray(at, at + CHUNK_BYTES));
      await hear();
    }
    while (words.trim() !== 'OK' && !words.includes('\n')) await hear();
  } catch (error) {
    if (words === '' || !hasCode(error, 'CONNECTION_LOST', 'TIMEOUT')) throw error;
  }
  if (at < image.length || words.trim() !== 'OK') throw refusal(words.trim());
}

function refusal(words: string): EspctlError {
  return new EspctlError('REFUSED', `The device refused the update: "${shorten(words, 120)}".`, {
    hint: 'Check that the image was built for this board, and that it fits.',
  });
}

function noAnswer({ host, port }: ArduinoDoor): EspctlError {
  return new EspctlError('UNREACHABLE', `${hostPort(host, port)} (UDP) did not answer the invitation to update.`, {
    hint: 'Check that its firmware has ArduinoOTA, and give --port if that listens elsewhere.',
  });
}

function noCallBack(port: number): EspctlError {
  return new EspctlError('TIMEOUT', `The device agreed to the update, but never connected back to TCP port ${port}.`, {
    hint: 'Let a port through the firewall and give it as --listen-port. An ESP32 also does this when the image is too large.',
  });
}
