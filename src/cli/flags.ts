import { Flags, type Interfaces } from '@oclif/core';
import { parseDuration } from '../core/duration.js';
import { badInput, EspctlError } from '../core/errors.js';
import { parseBrokerUrl } from '../protocols/mqtt/url.js';

const SHARED = 'SHARED';

/** Makes a flag from a parser of ours, whose error then names the flag. */
export function parsedFlag<T>(parse: (text: string) => T, helpValue: string): Interfaces.FlagDefinition<T> {
  const parseFlag = async (text: string, _context: unknown, { name }: { name: string }): Promise<T> => {
    try {
      return parse(text);
    } catch (error) {
      // oclif rewrites the message of what it catches, so the error travels as a cause.
      if (!(error instanceof EspctlError)) throw error;
      throw new Error(name, { cause: new EspctlError(error.code, `--${name}: ${error.message}`, error) });
    }
  };
  return Flags.custom<unknown>({ helpValue, parse: parseFlag }) as Interfaces.FlagDefinition<T>;
}

/** A duration in milliseconds. */
export const durationFlag = parsedFlag(parseDuration, 'DURATION');

function checkBrokerUrl(text: string): string {
  if (text.trim() === '') throw badInput('The URL is empty.', 'Is a shell variable unset?');
  parseBrokerUrl(text);
  return text;
}

/** On every command. */
export const outputFlags = {
  json: Flags.boolean({ description: 'Print JSON on stdout, for errors too.', helpGroup: SHARED }),
  quiet: Flags.boolean({ description: 'Print failures only.', helpGroup: SHARED }),
  debug: Flags.boolean({ description: 'Trace the wire on stderr, with secrets masked.', helpGroup: SHARED }),
};

export const timeoutFlag = durationFlag({
  description: 'Deadline for each device: 5s, unless the job needs longer.',
  helpGroup: SHARED,
});

/** For a command that talks to devices that it finds by itself. */
export const networkFlags = {
  broker: parsedFlag(checkBrokerUrl, 'URL')({ description: 'The MQTT broker to go through.', helpGroup: SHARED }),
  timeout: timeoutFlag,
  concurrency: Flags.integer({
    description: 'Devices at once: 64 by default.',
    min: 1,
    helpValue: 'N',
    helpGroup: SHARED,
  }),
};

const selectorFlag = Flags.custom({ helpValue: 'DEVICE', helpGroup: SHARED });

export const selectionFlags = {
  device: selectorFlag({
    char: 'd',
    multiple: true,
    description: 'A name, glob, MAC, address, tag:T, kind:K or all.',
  }),
  exclude: selectorFlag({
    multiple: true,
    description: 'Leave these devices out. Accepts the same values as --device.',
  }),
};

/** For a command that changes something. */
export const changeFlags = {
  'dry-run': Flags.boolean({ description: 'Show what would be sent, and change nothing.', helpGroup: SHARED }),
  yes: Flags.boolean({ char: 'y', description: 'Agree to a risky action without a prompt.', helpGroup: SHARED }),
  strict: Flags.boolean({ description: 'Fail when a device cannot confirm.', helpGroup: SHARED }),
};

/** For a command that changes selected devices. */
export const deviceFlags = { ...selectionFlags, ...networkFlags, ...changeFlags };

/**
 * For a command that only reads devices. It accepts the flags for changes without listing them, so that a script can
 * pass one set of flags to every command.
 */
export const readFlags = {
  ...deviceFlags,
  concurrency: { ...networkFlags.concurrency, description: 'Devices at once: up to 256 by default.' },
  'dry-run': { ...changeFlags['dry-run'], hidden: true },
  yes: { ...changeFlags.yes, hidden: true },
  strict: { ...changeFlags.strict, hidden: true },
};

/** For a command that only reads devices, but may store something or run a command. */
export const readFlagsWithDryRun = {
  ...readFlags,
  'dry-run': { ...changeFlags['dry-run'], description: 'Store nothing, and run no command.' },
};

export const forFlag = durationFlag({ description: 'Stop after this long.' });
