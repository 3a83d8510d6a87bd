import { isUtf8 } from 'node:buffer';
import { formatBytes } from '../../core/limits.js';
import { printable } from '../../core/text.js';
import { style } from '../style.js';

const SHOWN_BINARY_BYTES = 48;

/** For `--json`: the payload as text, or as base64 when it is none. */
export function withTextPayload<T extends { payload: Buffer }>(
  reply: T,
): Omit<T, 'payload'> & { payload: string; encoding?: 'base64' } {
  const encoding = isUtf8(reply.payload) ? undefined : 'base64';
  return { ...reply, payload: reply.payload.toString(encoding), encoding };
}

/** For a person: text keeps its lines but cannot steer the terminal, and of binary data only the start is shown. */
export function shownPayload(payload: Buffer): string {
  if (isUtf8(payload)) return payload.toString().trimEnd().split(/\r?\n/).map(printable).join('\n');
  const more = payload.length > SHOWN_BINARY_BYTES ? '…' : '';
  const note = style.dim(`(${formatBytes(payload.length)} of binary data; redirect the output to keep it)`);
  return `${payload.toString('hex', 0, SHOWN_BINARY_BYTES)}${more} ${note}`;
}
