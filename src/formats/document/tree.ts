import type { Json, JsonObject } from '../../core/json.js';
import { LIMITS } from '../../core/limits.js';
import { shorten } from '../../core/text.js';
import type { NodeId, SourceMap } from './source-map.js';

/** A value, and its entry in the source map. */
export interface SourceNode {
  value: Json;
  id: NodeId;
}

export interface SizedNode extends SourceNode {
  /** How many values it stands for, itself included, once its aliases are written out. */
  size: number;
}

/** Both count from 1. */
export interface Place {
  line: number;
  column: number;
}

/** What is wrong at an offset. It never quotes a value, which could be a secret. */
export class SyntaxFault extends Error {
  readonly offset: number;
  readonly hint: string | undefined;

  constructor(offset: number, cause: string, hint?: string) {
    super(cause);
    this.offset = offset;
    this.hint = hint;
  }
}

export function tooDeep(offset: number): SyntaxFault {
  return new SyntaxFault(
    offset,
    `The document nests deeper than the limit of ${LIMITS.nesting}.`,
    'Check its brackets.',
  );
}

export function tooMany(offset: number): SyntaxFault {
  const cause = `The document has more than the limit of ${LIMITS.documentValues} values.`;
  return new SyntaxFault(offset, cause, 'Check that it is the right file.');
}

export function placeAt(text: string, offset: number): Place {
  let [line, lineStart] = [1, 0];
  for (let at = text.indexOf('\n'); at >= 0 && at < offset; at = text.indexOf('\n', lineStart)) {
    line++;
    lineStart = at + 1;
  }
  return { line, column: Math.min(offset, text.length) - lineStart + 1 };
}

/** A file may hold two million of these, so each document value that is empty is the same object. */
const EMPTY_LIST = Object.freeze<Json[]>([]) as Json[];
const EMPTY_OBJECT: JsonObject = Object.freeze({});

/** A list or an object that is being read. */
export class Collection {
  readonly #map: SourceMap;
  readonly #id: NodeId;
  readonly #value: Json[] | JsonObject;
  #last: NodeId = 0;

  constructor(map: SourceMap, offset: number, empty: Json[] | JsonObject) {
    this.#map = map;
    this.#id = map.add(offset);
    this.#value = empty;
  }

  has(key: string): boolean {
    return Object.hasOwn(this.#value, key);
  }

  /** A list ignores the key. */
  add({ id, value }: SourceNode, key = '', keyOffset = 0): void {
    this.#map.link(this.#id, this.#last, id);
    this.#last = id;
    if (Array.isArray(this.#value)) {
      this.#value.push(value);
      return;
    }
    if (this.has(key)) {
      throw new SyntaxFault(keyOffset, `The key "${shorten(key, 60)}" appears twice.`, 'Keep the one that you mean.');
    }
    this.#map.setKey(id, key, keyOffset);
    if (this.#map.keyCount > LIMITS.documentKeys) {
      const cause = `The document has more than the limit of ${LIMITS.documentKeys} different keys.`;
      throw new SyntaxFault(keyOffset, cause, 'Check that it is the right file.');
    }
    // An assignment to `__proto__` would change the prototype.
    if (key !== '__proto__') this.#value[key] = value;
    else Object.defineProperty(this.#value, key, { value, enumerable: true, writable: true, configurable: true });
  }

  close(): SourceNode {
    const [id, value] = [this.#id, this.#value];
    if (this.#last === 0) return { id, value: Array.isArray(value) ? EMPTY_LIST : EMPTY_OBJECT };
    // A short list keeps room for 16 more items, and a copy does not.
    return { id, value: Array.isArray(value) && value.length < 1000 ? value.slice() : value };
  }
}
