import { Args, Flags, type Interfaces } from '@oclif/core';
import { badInput, EspctlError } from '../../core/errors.js';
import { keepSecret } from '../../core/secrets.js';
import { BLOCK_SIZES } from '../../protocols/coap/message.js';
import { parseFormat } from '../../protocols/coap/names.js';
import { parseCoapUrl } from '../../protocols/coap/url.js';
import type { Session } from '../../runtime/session.js';
import { type Connection, presharedKey } from '../../services/coap/connection.js';
import { changeFlags, durationFlag, parsedFlag, timeoutFlag } from '../flags.js';
import { secretFileFlag, secretFlag, secretFrom } from '../secret-flags.js';

const DEFAULT_IDENTITY = 'espctl';
const formatFlag = parsedFlag(parseFormat, 'FORMAT');

function parseBlockSize(text: string): number {
  if (BLOCK_SIZES.includes(Number(text))) return Number(text);
  throw badInput(`"${text}" is not a block size.`, `Choose from: ${BLOCK_SIZES.join(', ')}.`);
}

export const urlArgs = { url: Args.string({ description: 'A coap:// or coaps:// URL.', required: true }) };

export const connectionFlags = {
  'non-confirmable': Flags.boolean({ char: 'N', description: 'Ask for no acknowledgement, and never resend.' }),
  'ack-timeout': durationFlag({ description: 'The wait before the first resend, which then doubles: 2s.' }),
  'max-retransmit': Flags.integer({ description: 'Resends of each message: 4.', min: 0, max: 20, helpValue: 'N' }),
  'block-size': parsedFlag(parseBlockSize, 'BYTES')({ description: 'The largest block, from 16 to 1024.' }),
  timeout: { ...timeoutFlag, description: 'Deadline for the request. By default the first answer must come in 10s.' },
  identity: Flags.string({
    description: `The name of the key: ${DEFAULT_IDENTITY} by default.`,
    helpValue: 'NAME',
    helpGroup: 'CREDENTIAL',
  }),
  key: secretFlag('key', 'The pre-shared key for coaps'),
  'key-file': secretFileFlag('the pre-shared key for coaps'),
  hex: Flags.boolean({ description: 'The key is given as hex digits.', helpGroup: 'CREDENTIAL' }),
};

export const readFlags = {
  accept: formatFlag({ description: 'The content format to ask for.' }),
  ...connectionFlags,
};

export const payloadFlags = {
  payload: Flags.string({ description: 'Send this text.', exclusive: ['file'], helpValue: 'TEXT' }),
  file: Flags.string({ char: 'f', description: 'Send this file; - for stdin.', helpValue: 'FILE' }),
  format: formatFlag({ description: "The payload's content format: json, text, cbor, a media type or a number." }),
  ...readFlags,
  'dry-run': changeFlags['dry-run'],
};

export type CoapFlags = Partial<Interfaces.InferredFlags<typeof payloadFlags>>;

export async function connectionFrom(
  { env, signal }: Session,
  typedUrl: string,
  flags: CoapFlags,
): Promise<Connection> {
  const url = parseCoapUrl(typedUrl);
  if (flags.file === '-' && flags['key-file'] === '-') {
    throw new EspctlError('USAGE', 'stdin cannot hold both the key and the payload.', { hint: 'Put one in a file.' });
  }
  const fromEnvironment = url.isSecure ? keepSecret(env.ESPCTL_COAP_KEY) : undefined;
  const secret = (await secretFrom(flags.key, flags['key-file'], signal)) ?? fromEnvironment;
  const { identity = DEFAULT_IDENTITY, hex = false } = flags;
  return {
    url,
    psk: secret === undefined ? undefined : presharedKey(identity, secret, hex),
    confirmable: !flags['non-confirmable'],
    ackTimeoutMs: flags['ack-timeout'],
    maxRetransmit: flags['max-retransmit'],
  };
}
