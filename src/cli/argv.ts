import { stripVTControlCharacters } from 'node:util';
import type { Interfaces } from '@oclif/core';
import { EspctlError, messageOf } from '../core/errors.js';
import { nearest } from '../core/text.js';

type FlagDefinitions = Record<string, { type: string; char?: string; hidden?: boolean }>;

/** Hides a leading dash from oclif. No real argument can hold a NUL. */
const SHIELD = '\0';

function takesValue(token: string, flags: FlagDefinitions): boolean {
  return Object.entries(flags).some(
    ([name, { type, char }]) => type === 'option' && (token === `--${name}` || (char && token === `-${char}`)),
  );
}

/**
 * Shields the arguments that start with a dash and fit `grammar`, such as `-+r` or `-10%`, so that they work as typed.
 * `--` is a separator when an argument follows it, and otherwise may be the argument itself.
 */
export function shieldArguments(argv: string[], grammar: RegExp, flags: FlagDefinitions): string[] {
  const isArgument = (token: string | undefined): boolean =>
    token !== undefined && (!token.startsWith('-') || grammar.test(token));
  return argv.flatMap((token, index) => {
    if (!token.startsWith('-') || takesValue(argv[index - 1] ?? '', flags)) return [token];
    if (token === '--' && isArgument(argv[index + 1])) return [];
    return [grammar.test(token) ? SHIELD + token : token];
  });
}

export function unshield<T extends object>(args: T): T {
  const bare = (value: unknown): unknown => (typeof value === 'string' ? value.replace(SHIELD, '') : value);
  return Object.fromEntries(Object.entries(args).map(([name, value]) => [name, bare(value)])) as T;
}

/** Changes two oclif defaults for every command: an argument is never taken from stdin, and a repeatable flag takes one value. */
export function guardDefinitions(args: Interfaces.ArgInput, flags: Interfaces.FlagInput): void {
  for (const arg of Object.values(args)) arg.ignoreStdin = true;
  for (const flag of Object.values(flags)) {
    if (flag.type === 'option' && flag.multiple) flag.multipleNonGreedy = true;
  }
}

/** oclif's messages, and ours for them. Flag values are left out, since they may be passwords. */
const REWORDINGS: [oclif: RegExp, ours: string][] = [
  [/^Nonexistent flags?: ([^=,]*).*/s, 'Unknown flag $1.'],
  [/^Missing required flag (\S+)/, 'The flag --$1 is required.'],
  [/^Flag (\S+) expects a value/, '$1 needs a value.'],
  [/^Flag (\S+) can only be specified once/, '$1 can be used only once.'],
  [/^(?:Flag|Expected) (--[\w-]+).*(?:one of|these values): (.*)/s, '$1 must be one of: $2.'],
  [/^Expected (.*) to be one of: (.*)/s, '"$1" is not one of: $2.'],
  [/^(--[\w-]+).* cannot also be provided when using (\S+).*/s, '$1 cannot be used with $2.'],
  [/^All of the following must be provided when using (\S+): (.*)/, '$1 needs $2.'],
];

function reword(error: unknown): string {
  const text = messageOf(error)
    .replaceAll(SHIELD, '')
    .replace(/\nSee more help with --help/g, '');
  if (/^Missing \d+ required arg/.test(text)) {
    const names = (error as { args: { name: string }[] }).args.map(({ name }) => name.toUpperCase());
    return `Missing ${names.length === 1 ? 'argument' : 'arguments'} ${names.join(' and ')}.`;
  }
  const [first = ''] = stripVTControlCharacters(text)
    .replace(/^The following errors? occurred:\s*/, '')
    .split(/\n {2}(?=Missing required|All of|--)/);
  const rewording = REWORDINGS.find(([oclif]) => oclif.test(first));
  return (rewording ? first.replace(...rewording) : first)
    .replace(/(?<![\w-])(--[\w-]+)=\S+/g, '$1')
    .replace(/\s+/g, ' ');
}

/** Turns a parser error into ours. oclif's error object holds every argument, including passwords. */
export function usageError(error: unknown, command: string, flags: FlagDefinitions): EspctlError {
  const cause = error instanceof Error ? error.cause : undefined;
  if (cause instanceof EspctlError) return cause;
  const message = reword(error);
  const unknown = /^Unknown flag --([\w-]+)/.exec(message)?.[1];
  const near = unknown && nearest(unknown, Object.keys(flags));
  const hint = `${near ? `Did you mean --${near}? ` : ''}See \`espctl ${command} --help\`.`;
  return new EspctlError('USAGE', message, { hint });
}

/** Whether the command line asks for JSON. It is needed before parsing, since parsing may fail. */
export function wantsJson(argv: string[]): boolean {
  return argv.includes('--json');
}
