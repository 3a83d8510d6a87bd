import { badInput, type EspctlError } from '../core/errors.js';
import type { Json } from '../core/json.js';
import type { JsonPath } from '../core/json-path.js';
import { type Place, placeAt, type SourceNode, SyntaxFault } from './document/tree.js';
import { readText } from './files.js';

export type DocumentFormat = 'json' | 'yaml';

/** A JSON or YAML file that remembers where each value stood, and how it was written. */
export class Document {
  readonly name: string;
  readonly format: DocumentFormat;
  readonly #text: string;
  readonly #root: SourceNode;

  constructor(name: string, format: DocumentFormat, text: string, root: SourceNode) {
    this.name = name;
    this.format = format;
    this.#text = text;
    this.#root = root;
  }

  /** Do not change it: what a YAML alias repeats is one object. */
  get value(): Json {
    return this.#root.value;
  }

  /** The text of a value that stands without quotes: `1.10` where `value` has 1.1. Undefined for any other. */
  sourceOf(path: JsonPath): string | undefined {
    const nodes = this.#nodesAlong(path);
    return nodes[path.length]?.bareText;
  }

  /** Where a value starts, or its key if it has one. For a path that is not there, the nearest parent that is. */
  placeOf(path: JsonPath): Place {
    return placeAt(this.#text, this.#nodesAlong(path).at(-1)?.offset ?? 0);
  }

  /** A BAD_INPUT error that names the file, line and column of a value. */
  fault(path: JsonPath, cause: string, hint?: string): EspctlError {
    return faultAt(this.name, this.placeOf(path), cause, hint);
  }

  #nodesAlong(path: JsonPath): SourceNode[] {
    const nodes = [this.#root];
    for (const step of path) {
      const children = nodes.at(-1)?.children;
      const child = Array.isArray(children) ? children[Number(step)] : children?.get(String(step));
      if (!child) break;
      nodes.push(child);
    }
    return nodes;
  }
}

function faultAt(name: string, { line, column }: Place, cause: string, hint?: string): EspctlError {
  return badInput(`${name}, line ${line}, column ${column}: ${cause}`, hint);
}

function formatOf(name: string, text: string): DocumentFormat {
  if (/\.ya?ml$/i.test(name)) return 'yaml';
  return /\.json[c5]?$/i.test(name) || /^(```\w*)?\s*([[{]|\/[/*])/.test(text) ? 'json' : 'yaml';
}

/** Parses text from `decodeText`. The ending of `name`, or else the first character, tells JSON from YAML. */
export async function parseDocument(source: string, name: string, format = formatOf(name, source)): Promise<Document> {
  if (source.trim() === '')
    throw badInput(`${name} is empty.`, 'Check that it is the right file, and that it is saved.');
  const text = unpasted(source);
  const yaml = format === 'yaml' ? await import('./document/yaml.js') : undefined;
  const { parse } = yaml ?? (await import('./document/json.js'));
  const parsed = yaml?.reindented(text) ?? text;
  try {
    if (text.includes('\0')) throw new SyntaxFault(text.indexOf('\0'), 'This is not a text file.', 'Check the path.');
    return new Document(name, format, parsed, parse(parsed));
  } catch (error) {
    if (!(error instanceof SyntaxFault)) throw error;
    throw faultAt(name, placeAt(parsed, error.offset), error.message, error.hint);
  }
}

/** Undoes what copying from a web page adds: a code fence, and no-break spaces as indentation and after a key. */
function unpasted(text: string): string {
  const isFenced = text.startsWith('```');
  const bare = isFenced ? text.replace(/^```\w*$/gm, '') : text;
  return bare.replace(/^[ \u00a0]*(?:(?:-[ \u00a0])?(?:"[^"\n]*"|[\w.-]+):[ \u00a0])?/gm, (lead) =>
    lead.replaceAll('\u00a0', ' '),
  );
}

/** Reads a JSON or YAML file as people save it, or stdin for `-`. */
export async function readDocument(path: string, signal: AbortSignal): Promise<Document> {
  return parseDocument(await readText(path, signal), path === '-' ? 'stdin' : path);
}
