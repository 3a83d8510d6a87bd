import { pbkdf2Sync, randomBytes } from 'node:crypto';
import { createSocket, type Socket as Datagrams } from 'node:dgram';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { hostPort } from '../../core/address.js';
import { abortable, explainTimeout, within } from '../../core/async.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { Queue } from '../../core/queue.js';
import type { TaskContext } from '../../core/task-context.js';
import { shorten } from '../../core/text.js';
import { trace } from '../../core/trace.js';
import { digest } from '../../formats/image/bytes.js';
import { listenError, networkError } from '../network.js';
import { chunkReader } from './channel.js';
import { beforeUpload, type OnProgress, passwordNeeded, passwordRefused, runUpload, updateRefused } from './upload.js';

const FIRMWARE = 0;
const LOGIN = 200;
const ANSWER_MS = 10_000;
/** A datagram may be lost, but a second invitation makes a device that got the first start over. */
const INVITE_AGAIN_MS = 3000;
const CHUNK_BYTES = 1024;

interface ArduinoTarget {
  host: string;
  port: number;
  /** The TCP port that the device connects back to; any free one by default. */
  listenPort?: number;
  password?: string;
}

/** Sends a line to the device, and returns its answer. */
type Ask = (line: string, signal: AbortSignal) => Promise<string>;

/** Sends an image by ArduinoOTA: an invitation over UDP, after which the device fetches it over TCP. */
export async function uploadToArduino(
  target: ArduinoTarget,
  image: Buffer,
  context: TaskContext,
  signal: AbortSignal,
): Promise<void> {
  const datagrams = createSocket('udp4');
  const server = createServer();
  const connections = new Queue<Socket>();
  let device: Socket | undefined;
  const inviteDevice = async (signal: AbortSignal): Promise<number> => {
    const ask = await connectTo(datagrams, target, signal);
    server.on('connection', (socket) => {
      // The image may hold passreply, so only the invited device gets it.
      if (device || socket.remoteAddress !== datagrams.remoteAddress().address) return void socket.destroy();
      device = socket.on('error', () => {});
      connections.push(device);
    });
    const port = await listen(server, datagrams.address().address, target.listenPort ?? 0);
    await invite(ask, `${FIRMWARE} ${port} ${image.length} ${digest('md5', image)}\n`, target, signal);
    return port;
  };
  try {
    const answerMs = context.timeoutFor(ANSWER_MS);
    const port = await beforeUpload(context.step(signal, answerMs, inviteDevice));
    const connected = context.step(signal, answerMs, (signal) => connections.shift(signal));
    const socket = await beforeUpload(explainTimeout(connected, () => noCallBack(port)));
    await runUpload(context, signal, (onProgress, signal) => transfer(socket, image, onProgress, signal));
  } finally {
    device?.destroy();
    server.close();
    datagrams.close();
  }
}

async function connectTo(datagrams: Datagrams, { host, port }: ArduinoTarget, signal: AbortSignal): Promise<Ask> {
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

async function invite(ask: Ask, invitation: string, target: ArduinoTarget, signal: AbortSignal): Promise<void> {
  const greet = async (): Promise<string> =>
    (await within(INVITE_AGAIN_MS, signal, (signal) => ask(invitation, signal))) ?? greet();
  // A device with the long nonce stores either hash of its password, and does not say which.
  for (const storedAs of ['sha256', 'md5'] as const) {
    const answer = await explainTimeout(greet(), () => noAnswer(target));
    if (answer === 'OK') return;
    const nonce = /^AUTH (\w+)$/.exec(answer)?.[1];
    if (nonce === undefined) throw refusal(answer);
    if (target.password === undefined) throw passwordNeeded();
    const cnonce = randomBytes(Math.ceil(nonce.length / 2)).toString('hex');
    const proof = proofOf(target.password, nonce, cnonce, storedAs);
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
async function transfer(device: Socket, image: Buffer, onProgress: OnProgress, signal: AbortSignal): Promise<void> {
  const next = chunkReader(device.setNoDelay(), 'The device', signal);
  let reply = '';
  const readReply = async (): Promise<void> => {
    reply = `${reply}${await next()}`.replace(/^\d+/, '');
  };
  let at = 0;
  try {
    for (; at < image.length && reply === ''; at += CHUNK_BYTES) {
      onProgress(at, image.length);
      device.write(image.subarray(at, at + CHUNK_BYTES));
      await readReply();
    }
    while (reply.trim() !== 'OK' && !reply.includes('\n')) await readReply();
  } catch (error) {
    if (reply === '' || !hasCode(error, 'CONNECTION_LOST', 'TIMEOUT')) throw error;
  }
  if (at < image.length || reply.trim() !== 'OK') throw refusal(reply.trim());
}

const refusal = (reply: string): EspctlError => updateRefused(`"${shorten(reply, 120)}"`);

function noAnswer({ host, port }: ArduinoTarget): EspctlError {
  return new EspctlError('UNREACHABLE', `${hostPort(host, port)} (UDP) did not answer the invitation to update.`, {
    hint: 'Check that its firmware has ArduinoOTA, and pass --port if that listens elsewhere.',
  });
}

function noCallBack(port: number): EspctlError {
  return new EspctlError('TIMEOUT', `The device agreed to the update, but never connected back to TCP port ${port}.`, {
    hint: 'Open a port in the firewall and pass it as --listen-port. An ESP32 also does this when the image is too large.',
  });
}
