import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { EspctlError } from '../../core/errors.js';
import { isObject, type Json, type JsonObject } from '../../core/json.js';
import { keepSecret } from '../../core/secrets.js';
import { readSecret } from '../../formats/files.js';
import type { Session } from '../../runtime/session.js';
import { type Key, mapSettings } from '../config/key.js';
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

/**
 * The secrets that a file of format 1 may not hold. Unlike what espctl masks, this cannot grow: files that earlier
 * releases wrote must still open.
 */
function isRefusedInFile(name: string | undefined, value: Json): boolean {
  if (typeof value !== 'string' && typeof value !== 'number') return false;
  const isNamedSecret = /(password|passphrase|secret|token|psk|api_?key)$/i.test(name ?? '') && value !== '';
  return isNamedSecret || /:\/\/[^\s/:@]*:[^\s/@]+@/.test(String(value));
}

/**
 * The only member of an object that looks like a reference, with any "$" before its key. A setting of that shape is
 * written with one more "$", so that it is read back as data.
 */
export function lookalikeIn(value: Json): [key: string, value: Json] | undefined {
  const [first, second] = isObject(value) ? Object.entries(value) : [];
  return first && !second && /^\$*from(env|file)$/.test(plainKey(first[0])) ? [first[0], first[1] ?? null] : undefined;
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
  readonly #files = new Map<string, string>();
  readonly #reads = new Map<string, Promise<void>>();

  constructor(folder: string, session: Session) {
    this.#folder = folder;
    this.#session = session;
  }

  /** Reads the files that the references in `value` name, each once. It skips what `isSkipped` picks. */
  async load(value: Json, isSkipped: (value: Json, key: Key) => boolean): Promise<void> {
    const paths: string[] = [];
    mapSettings(value, (part, key) => {
      if (isSkipped(part, key)) return part;
      const reference = referenceIn(part);
      if (reference?.isFile) paths.push(this.path(reference.name));
      return reference && part;
    });
    for (const path of paths) {
      if (!this.#reads.has(path)) this.#reads.set(path, this.#read(path));
      await this.#reads.get(path);
    }
  }

  async #read(path: string): Promise<void> {
    if (existsSync(path)) this.#files.set(path, await readSecret(path, this.#session.signal));
  }

  /** A path is relative to the file, since cron starts in another folder. */
  path(written: string): string {
    return resolve(this.#folder, written.replace(/^~(?=[\\/])/, homedir));
  }

  /** Returns undefined for a value that is not a reference. */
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
    if (isRefusedInFile(name, field.value)) this.secret(field);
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

export function isReference(value: Json): boolean {
  return referenceIn(value) !== undefined;
}

/** Whether this is a reference that `export` and `backup` write for a secret setting of the device `name`. */
export function isSettingReference(value: Json, name: string): boolean {
  const reference = referenceIn(value);
  return reference?.isFile === false && reference.name.startsWith(`${referenceTo(name, 'setting').fromEnv}_`);
}
