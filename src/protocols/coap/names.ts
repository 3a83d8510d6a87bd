import { badInput } from '../../core/errors.js';
import { suggest } from '../../core/text.js';

const FORMATS: [id: number, short: string, mediaType: string][] = [
  [0, 'text', 'text/plain'],
  [40, 'link', 'application/link-format'],
  [41, 'xml', 'application/xml'],
  [42, 'binary', 'application/octet-stream'],
  [47, 'exi', 'application/exi'],
  [50, 'json', 'application/json'],
  [51, 'json-patch', 'application/json-patch+json'],
  [52, 'merge-patch', 'application/merge-patch+json'],
  [60, 'cbor', 'application/cbor'],
  [110, 'senml-json', 'application/senml+json'],
  [112, 'senml-cbor', 'application/senml+cbor'],
];

const STATUSES: Record<string, string> = {
  '2.01': 'Created',
  '2.02': 'Deleted',
  '2.03': 'Valid',
  '2.04': 'Changed',
  '2.05': 'Content',
  '2.31': 'Continue',
  '4.00': 'Bad Request',
  '4.01': 'Unauthorized',
  '4.02': 'Bad Option',
  '4.03': 'Forbidden',
  '4.04': 'Not Found',
  '4.05': 'Method Not Allowed',
  '4.06': 'Not Acceptable',
  '4.08': 'Request Entity Incomplete',
  '4.09': 'Conflict',
  '4.12': 'Precondition Failed',
  '4.13': 'Request Entity Too Large',
  '4.15': 'Unsupported Content-Format',
  '4.22': 'Unprocessable Entity',
  '4.29': 'Too Many Requests',
  '5.00': 'Internal Server Error',
  '5.01': 'Not Implemented',
  '5.02': 'Bad Gateway',
  '5.03': 'Service Unavailable',
  '5.04': 'Gateway Timeout',
  '5.05': 'Proxying Not Supported',
};

/** Reads a content format's short name, media type or number. */
export function parseFormat(text: string): number {
  const typed = text
    .trim()
    .toLowerCase()
    .replace(/; *charset=utf-8$/, '');
  if (/^\d+$/.test(typed) && Number(typed) <= 0xffff) return Number(typed);
  const found = FORMATS.find((names) => names.includes(typed));
  if (found) return found[0];
  const names = FORMATS.map(([, short]) => short);
  throw badInput(`"${text}" is not a content format.`, `${suggest(typed, names)} A number up to 65535 works too.`);
}

export function mediaTypeOf(format: number): string | undefined {
  return FORMATS.find(([id]) => id === format)?.[2];
}

/** `4.04 Not Found`. */
export function describeCode(code: string): string {
  return `${code} ${STATUSES[code] ?? ''}`.trimEnd();
}
