import { isUtf8 } from 'node:buffer';
import { EspctlError } from '../../core/errors.js';
import { shorten } from '../../core/text.js';
import { etagOf, isSuccess, type Message, numberOf, valuesOf } from '../../protocols/coap/message.js';
import { describeCode, mediaTypeOf } from '../../protocols/coap/names.js';

/** A server's 2.xx answer. */
export interface Reply {
  code: string;
  format?: number;
  mediaType?: string;
  etag?: string;
  maxAge?: number;
  /** Where a new resource was put. */
  location?: string;
  payload: Buffer;
}

const HINTS: Record<string, string> = {
  '4.01': 'The server may need coaps:// and a key.',
  '4.04': '`espctl coap discover` lists what the server has.',
  '4.06': 'Try another --accept, or none.',
  '4.13': 'Try a smaller --block-size, or a smaller payload.',
  '4.15': "Name the payload's format with --format.",
};

function locationOf(message: Message): string | undefined {
  const path = valuesOf(message, 'Location-Path').map((segment) => `/${encodeURIComponent(segment.toString())}`);
  const query = valuesOf(message, 'Location-Query').join('&');
  return path.join('') + (query && `?${query}`) || undefined;
}

/** Throws for a 4.xx or 5.xx, with the server's own words if it gave any. */
export function toReply(message: Message): Reply {
  const { code, payload } = message;
  if (!isSuccess(message)) {
    const status = describeCode(code);
    const words = isUtf8(payload) ? shorten(payload.toString().trim(), 200) : '';
    const detail = status.includes(words) ? '.' : `: ${words}`;
    throw new EspctlError('REFUSED', status + detail, { hint: HINTS[code] });
  }
  const format = numberOf(message, 'Content-Format');
  const mediaType = format === undefined ? undefined : mediaTypeOf(format);
  const maxAge = numberOf(message, 'Max-Age');
  return { code, format, mediaType, etag: etagOf(message), maxAge, location: locationOf(message), payload };
}
