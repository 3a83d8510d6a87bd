import type { CoapMethod, NamedOption } from 'coap-packet';
import { EspctlError } from '../../core/errors.js';
import { formatBytes, LIMITS } from '../../core/limits.js';
import type { Channel } from './channel.js';
import {
  blockOf,
  blockOption,
  etagOf,
  isSuccess,
  type Message,
  numberOf,
  numberOption,
  urlOptions,
} from './message.js';
import type { CoapUrl } from './url.js';

export interface Request {
  method: CoapMethod;
  url: CoapUrl;
  payload?: Buffer;
  format?: number;
  accept?: number;
  /** The largest block to send and to ask for. Left out, blocks are sent as large as fit, and the server picks its own. */
  blockSize?: number;
  /** The last block of the payload was accepted, but may have arrived twice. */
  onLastBlockResent?(): void;
  onProgress?(bytes: number, total: number | undefined): void;
}

const LARGEST_BLOCK = 1024;
/** What the URL and a block may take together, so that a datagram stays within CoAP's 1152 bytes under DTLS too. */
const ROOM_BYTES = 1060;
const MOST_RESTARTS = 3;

export function onlyReads(method: CoapMethod): boolean {
  return method === 'GET' || method === 'FETCH';
}

function commonOptions({ url, accept }: Request): NamedOption[] {
  return [...urlOptions(url), ...numberOption('Accept', accept)];
}

/** The options of a request's only message, or of each that carries a part of its payload. */
export function openingOptions(request: Request): NamedOption[] {
  const { blockSize: size, method, format } = request;
  const wanted = size && onlyReads(method) ? blockOption('Block2', { offset: 0, size, more: false }) : [];
  return [...commonOptions(request), ...numberOption('Content-Format', format), ...wanted];
}

function uploadBlockSize({ url, blockSize = LARGEST_BLOCK }: Request): number {
  const taken = urlOptions(url).reduce((sum, { value }) => sum + value.length + (value.length > 12 ? 2 : 1), 0);
  let size = blockSize;
  while (size > 16 && size + taken > ROOM_BYTES) size /= 2;
  return size;
}

function badReply({ peer }: Channel, fault: string): EspctlError {
  return new EspctlError('BAD_REPLY', `${peer} ${fault}.`, { hint: 'Try again; --debug shows each message.' });
}

/** Sends the payload, in blocks if it must, and returns the first message of the reply. */
async function upload(channel: Channel, request: Request, signal: AbortSignal): Promise<Message> {
  const { method: code, payload = Buffer.alloc(0) } = request;
  let size = uploadBlockSize(request);
  for (let offset = 0; ; ) {
    const block = { offset, size, more: offset + size < payload.length };
    const options = openingOptions(request);
    if (payload.length > size) options.push(...blockOption('Block1', block), ...numberOption('Size1', payload.length));
    const reply = await channel.exchange({ code, options, payload: payload.subarray(offset, offset + size) }, signal);
    const taken = blockOf(reply, 'Block1');
    const asksForSmaller = reply.code === '4.13' && offset === 0 && taken && taken.size < size;
    if (!asksForSmaller) {
      if (!block.more && reply.code === '2.31') throw badReply(channel, 'wants more than the whole payload');
      if (!isSuccess(reply)) return reply;
      if (!block.more && offset > 0 && channel.wasResent) request.onLastBlockResent?.();
      if (!block.more) return reply;
      if (!taken && reply.code !== '2.31') throw badReply(channel, 'took the first block for the whole payload');
      offset += size;
      request.onProgress?.(offset, payload.length);
    }
    size = Math.min(size, taken?.size ?? size);
  }
}

function askForBlock(
  channel: Channel,
  request: Request,
  offset: number,
  size: number,
  signal: AbortSignal,
): Promise<Message> {
  const { method: code, payload, format } = request;
  const options = [...commonOptions(request), ...blockOption('Block2', { offset, size, more: false })];
  // The payload of a FETCH is part of what it asks for.
  if (code !== 'FETCH' || !payload || payload.length > uploadBlockSize(request)) {
    return channel.exchange({ code, options }, signal);
  }
  return channel.exchange({ code, options: [...options, ...numberOption('Content-Format', format)], payload }, signal);
}

function checkSize({ peer }: Channel, bytes: number): void {
  if (bytes <= LIMITS.documentBytes) return;
  throw new EspctlError('BAD_REPLY', `The reply of ${peer} is larger than ${formatBytes(LIMITS.documentBytes)}.`);
}

/** Fetches what follows `first`, and returns the reply with its whole payload. It never joins blocks of two versions. */
export async function download(
  channel: Channel,
  request: Request,
  first: Message,
  signal: AbortSignal,
  restarts = 0,
): Promise<Message> {
  const total = numberOf(first, 'Size2');
  const parts: Buffer[] = [];
  let received = 0;
  for (let reply = first; isSuccess(reply); ) {
    const block = blockOf(reply, 'Block2') ?? { offset: 0, size: LARGEST_BLOCK, more: false };
    const size = Math.min(block.size, request.blockSize ?? LARGEST_BLOCK);
    if ((etagOf(reply) ?? etagOf(first)) !== (etagOf(first) ?? etagOf(reply))) {
      if (!onlyReads(request.method) || restarts === MOST_RESTARTS) {
        throw badReply(channel, 'changed the resource while it was being read');
      }
      return download(channel, request, await askForBlock(channel, request, 0, size, signal), signal, restarts + 1);
    }
    if (block.offset !== received || (block.more && reply.payload.length !== block.size)) {
      throw badReply(channel, 'sent a block that does not fit the one before');
    }
    parts.push(reply.payload);
    received += reply.payload.length;
    checkSize(channel, Math.max(received, total ?? 0));
    if (!block.more) return { ...first, payload: Buffer.concat(parts) };
    request.onProgress?.(received, total);
    reply = await askForBlock(channel, request, received, size, signal);
    if (!isSuccess(reply)) return reply;
  }
  return first;
}

/** One whole request and its whole reply, whatever their sizes. */
export async function transfer(channel: Channel, request: Request, signal: AbortSignal): Promise<Message> {
  return download(channel, request, await upload(channel, request, signal), signal);
}
