import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { EspctlError } from '../../core/errors.js';
import { isObject, type Json, type JsonObject } from '../../core/json.js';
import { keepSecret } from '../../core/secrecy.js';
import { readSecret } from '../../protocols/files.js';
import { isSecretName } from '../config/secrets.js';
import type { Session } from '../session.js';
import { type Field, plainKey } from './field.js';

/** What a reference led to. A secret that is not there is an error only once it is needed. */
export interface Secret {
  value: string | undefined;
  /** Completes "espctl needs …, and". */
  absence: string;
}

const REFERENCE_HINT = 'Write {fromEnv: VARIABLE} or {fromFile: PATH} in its place.';

export function missingSecret(what: string, secret?: Secret): EspctlError {
  return new EspctlError('AUTH_REQUIRED', `espctl needs ${what}, and ${secret?.absence ?? 'the file names none'}.`, {
    hint: 'Provide it, and run this again.',
  });
}

/** Whether a setting must stay out of files and of output: by its name, or as a URL with a password. */
export function isSecretSetting(name: string | undefined, value: Json): boolean {
  if (typeof value !== 'string' && typeof value !== 'number') return false;
  return (isSecretName(name) && value !== '') || /:\/\/[^\s/:@]*:[^\s/@]+@/.test(String(value));
}

function referenceIn(value: Json | undefined): { isFile: boolean; name: string } | undefined {
  const [first, second] = isObject(value) ? Object.entries(value) : [];
  if (!first || second || typeof first[1] !== 'string') return undefined;
  const key = plainKey(first[0]);
  return key === 'fromenv' || key === 'fromfile' ? { isFile: key === 'fromfile', name: first[1].trim() } : undefined;
}

/** The secrets and the paths that one file refers to. */
export class References {
  readonly #folder: string;
  readonly #session: Session;
  readonly #files = new Map<string, string | undefined>();

  constructor(folder: string, session: Session) {
    this.#folder = folder;
    this.#session = session;
  }

  /** Reads the files that references in `value` name, each once. */
  async load(value: Json): Promise<void> {
    const collect = (part: Json | undefined): void => {
      const reference = referenceIn(part);
      if (reference?.isFile) this.#files.set(this.path(reference.name), undefined);
      else if (typeof part === 'object' && part !== null) Object.values(part).forEach(collect);
    };
    collect(value);
    for (const path of this.#files.keys()) {
      if (existsSync(path)) this.#files.set(path, await readSecret(path, this.#session.signal));
    }
  }

  /** A path is relative to the file, since cron starts in another folder. */
  path(written: string): string {
    return resolve(this.#folder, written.replace(/^~(?=[\\/])/, homedir));
  }

  /** Gives undefined for a value that is no reference. */
  follow(value: Json | undefined): Secret | undefined {
    const reference = referenceIn(value);
    if (!reference) return undefined;
    const { isFile, name } = reference;
    return isFile
      ? { value: this.#files.get(this.path(name)), absence: `${this.path(name)} does not exist` }
      : { value: keepSecret(this.#session.env[name] || undefined), absence: `the variable ${name} is not set` };
  }

  secret(field: Field): Secret {
    const secret = this.follow(field.value);
    if (secret) return secret;
    throw field.fault('A secret does not belong in this file; a reference to it does.', REFERENCE_HINT);
  }

  /** Refuses settings that hold a secret itself. */
  checkSettings(field: Field, name?: string): void {
    if (isSecretSetting(name, field.value)) this.secret(field);
    if (Array.isArray(field.value)) for (const item of field.items()) this.checkSettings(item, name);
    else if (isObject(field.value)) for (const [key, child] of field.entries()) this.checkSettings(child, key);
  }
}

/** A reference to a variable that is named after `words`. */
export function referenceTo(...words: string[]): JsonObject {
  // Anything but a letter, a digit or a dash is spelt by its code, so that `a-b` and `a b` get two variables.
  const spell = (word: string): string =>
    word.replace(/[^a-z\d-]/giu, (other) => `-X${other.codePointAt(0)?.toString(16)}-`).replaceAll('-', '_');
  return { fromEnv: ['ESPCTL_SECRET', ...words.map(spell)].join('_').toUpperCase() };
}
