import { badInput, type EspctlError } from '../core/errors.js';
import { asObject, type Json } from '../core/json.js';
import type { JsonPath } from '../core/json-path.js';
import { SourceMap } from './document/source-map.js';
import { type Place, placeAt, type SizedNode, SyntaxFault } from './document/tree.js';
import { readText } from './files.js';
import { mapLineBlocks } from './line-blocks.js';

const VERY_LARGE = 8_000_000;

export type DocumentFormat = 'json' | 'yaml';

/** A JSON or YAML file that remembers where each value stood, and how it was written. */
export class Document {
  readonly name: string;
  readonly format: DocumentFormat;
  readonly #text: string;
  readonly #root: SizedNode;
  readonly #map: SourceMap;

  constructor(name: string, format: DocumentFormat, text: string, root: SizedNode, map: SourceMap) {
    this.name = name;
    this.format = format;
    this.#text = text;
    this.#root = root;
    this.#map = map;
  }

  /** Do not change it: what a YAML alias repeats is one object. */
  get value(): Json {
    return this.#root.value;
  }

  /** With aliases written out. */
  get valueCount(): number {
    return this.#root.size;
  }

  /** The text of a value that stands without quotes: `1.10` where `value` has 1.1. Undefined for any other. */
  sourceOf(path: JsonPath): string | undefined {
    const span = this.#map.bareSpanOf(this.#map.nodesAlong(this.#root.id, path)[path.length] ?? 0);
    if (!span) return undefined;
    // Bare text may be folded over several lines.
    const value = path.reduce<Json | undefined>(
      (parent, step) => (Array.isArray(parent) ? parent[Number(step)] : asObject(parent)[step]),
      this.value,
    );
    return typeof value === 'string' ? value : this.#text.slice(...span);
  }

  /** Where a value starts, or its key if it has one. For a path that is not there, the nearest parent that is. */
  placeOf(path: JsonPath): Place {
    return placeAt(this.#text, this.#map.offsetOf(this.#map.nodesAlong(this.#root.id, path).at(-1) ?? 0));
  }

  /** A BAD_INPUT error that names the file, line and column of a value. */
  fault(path: JsonPath, cause: string, hint?: string): EspctlError {
    return faultAt(this.name, this.placeOf(path), cause, hint);
  }
}

function faultAt(name: string, { line, column }: Place, cause: string, hint?: string): EspctlError {
  return badInput(`${name}, line ${line}, column ${column}: ${cause}`, hint);
}

function formatOf(name: string, text: string): DocumentFormat {
  if (/\.ya?ml$/i.test(name)) return 'yaml';
  return /\.json[c5]?$/i.test(name) || /^(```\w*)?\s*([[{]|\/[/*])/.test(text) ? 'json' : 'yaml';
}

/** Parses text from `decodeText`. The ending of `name`, or else the first character, decides between JSON and YAML. */
export async function parseDocument(source: string, name: string, format = formatOf(name, source)): Promise<Document> {
  if (source.trim() === '')
    throw badInput(`${name} is empty.`, 'Check that it is the right file, and that it is saved.');
  if (source.length > VERY_LARGE) (await import('../core/heap.js')).keepHeapSmall();
  const text = unpasted(source);
  const yaml = format === 'yaml' ? await import('./document/yaml.js') : undefined;
  const { parse } = yaml ?? (await import('./document/json.js'));
  const parsed = yaml?.reindented(text) ?? text;
  try {
    if (text.includes('\0')) throw new SyntaxFault(text.indexOf('\0'), 'This is not a text file.', 'Check the path.');
    const map = new SourceMap();
    return new Document(name, format, parsed, parse(parsed, map), map);
  } catch (error) {
    if (!(error instanceof SyntaxFault)) throw error;
    throw faultAt(name, placeAt(parsed, error.offset), error.message, error.hint);
  }
}

/** Undoes what copying from a web page adds: a code fence, and no-break spaces as indentation and after a key. */
function unpasted(text: string): string {
  const isFenced = text.startsWith('```');
  const bare = isFenced ? mapLineBlocks(text, (block) => block.replace(/^```\w*$/gm, '')) : text;
  if (!bare.includes('\u00a0')) return bare;
  return mapLineBlocks(bare, (block) =>
    block.replace(/^[ \u00a0]*(?:(?:-[ \u00a0])?(?:"[^"\n]*"|[\w.-]+):[ \u00a0])?/gm, (lead) =>
      lead.replace(/\u00a0+/g, (run) => ' '.repeat(run.length)),
    ),
  );
}

/** Reads a JSON or YAML file as people save it, or stdin for `-`. */
export async function readDocument(path: string, signal: AbortSignal): Promise<Document> {
  return parseDocument(await readText(path, signal), path === '-' ? 'stdin' : path);
}
