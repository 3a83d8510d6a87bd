import { EVENT_ID, type Event, getScalarValue, parseEvents, SCALAR_STYLE, YAMLException } from 'js-yaml';
import { CST, Lexer } from 'yaml';
import type { Json } from '../../core/json.js';
import { LIMITS } from '../../core/limits.js';
import { listNode, objectNode, type SourceNode, SyntaxFault, tooDeep, tooMany } from './tree.js';

/** The parser's faults that people meet most, by its own words for them. */
const CAUSES: [reason: RegExp, cause: string, hint: string][] = [
  [/^tab characters/, 'Tabs and spaces are mixed in the indentation.', 'Indent with spaces only.'],
  [
    /^bad indentation/,
    'This does not line up with what is above it, or is text that needs quotes.',
    'Check the indentation here and on the line before. Quote a value that holds ": " or starts with a sign.',
  ],
  [
    /^(deficient indentation|unexpected end)/,
    'A quote or a bracket before this is not closed.',
    'Close it, or indent the lines that continue it.',
  ],
  [
    /^(can not read a block mapping entry|expected ':'|end of the stream)/,
    'This line, or the one before, is not "key: value".',
    'Check the indentation, and for a missing colon or a missing space after it.',
  ],
];
const MARKERS: string[] = [CST.DOCUMENT, CST.FLOW_END, CST.SCALAR];
const PLAIN_TAGS = ['', '!', '!!str', '!!map', '!!seq'];

/** A node, with how many values and how many levels it stands for once its aliases are written out. */
interface Measured extends SourceNode {
  size: number;
  depth: number;
}

/** YAML forbids tabs as indentation, but a file that is indented with nothing else can mean only one thing. */
function withoutTabIndents(text: string): string {
  return /^\t* +[^\s#]/m.test(text) ? text : text.replace(/^\t+/gm, (tabs) => '  '.repeat(tabs.length));
}

/** People close a bracket right under its key, as in JSON, and the parser wants it further in. */
function withClosersIndented(text: string): string {
  const closers = new Set(Array.from(text.matchAll(/^ *[\]}]/gm), ({ index, 0: { length } }) => index + length - 1));
  if (closers.size === 0) return text;
  const cuts = [0];
  let at = 0;
  // A bracket inside a block of text starts no token, and so stays as it is.
  for (const token of new Lexer().lex(text)) {
    if (closers.has(at) && (token === ']' || token === '}')) cuts.push(at);
    if (!MARKERS.includes(token)) at += token.length;
  }
  return cuts.map((cut, index) => text.slice(cut, cuts[index + 1])).join(' ');
}

/** Mends indentation that the standard forbids, and whose meaning is plain. Every line keeps its number. */
export function reindented(text: string): string {
  return withClosersIndented(withoutTabIndents(text));
}

/** The parser holds all its events at once, so the marks that start a value are counted first. */
function checkCount(text: string): void {
  const mark = /[,[{]|[-:?]\s/g;
  for (let marks = 0; mark.test(text); ) if (++marks > LIMITS.documentValues) throw tooMany(mark.lastIndex);
}

function eventsOf(text: string): Event[] {
  checkCount(text);
  try {
    return parseEvents(text, { maxDepth: 2 * LIMITS.nesting });
  } catch (error) {
    if (!(error instanceof YAMLException)) throw error;
    const { reason, mark: { position = 0 } = {} } = error;
    if (reason.startsWith('nesting exceeded')) throw tooDeep(position);
    const [, cause, hint] = CAUSES.find(([words]) => words.test(reason)) ?? [];
    throw new SyntaxFault(position, cause ?? `This is not YAML: ${reason.replace(/(: | ").*/s, '')}.`, hint);
  }
}

/** Only a plain decimal is a number. `001e10`, `0123` and `0x1f` are how ids are written, and stay text. */
function bareValue(text: string): Json {
  if (/^(~|null|Null|NULL|)$/.test(text)) return null;
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  const isNumber = /^-?(0|[1-9]\d{0,14})(\.\d+)?$/.test(text);
  return isNumber ? Number(text) : text;
}

function measured({ value, offset, children }: SourceNode, parts: Measured[]): Measured {
  const size = parts.reduce((sum, part) => sum + part.size, 1);
  const depth = parts.reduce((deepest, part) => Math.max(deepest, part.depth), 0) + 1;
  if (depth > LIMITS.nesting) throw tooDeep(offset);
  return { value, offset, children, size, depth };
}

function inheritedFrom({ offset, children }: SourceNode): [string, SourceNode][] {
  if (!children) throw new SyntaxFault(offset, '<< takes a set of keys, or a list of such sets.');
  return Array.isArray(children) ? children.flatMap(inheritedFrom) : [...children];
}

class Reader {
  readonly #text: string;
  /** Last first, so that each is let go of once it is read. */
  readonly #events: Event[];
  readonly #anchors = new Map<string, Measured>();
  #values = 0;

  constructor(text: string) {
    this.#text = text;
    this.#events = eventsOf(text).reverse();
  }

  /** The documents that hold anything. */
  *documents(): Generator<SourceNode> {
    while (this.#events.pop()) yield* [...this.#items(0)].filter(({ bareText }) => bareText !== '');
  }

  /** The nodes up to the end of the collection that is open. One that is left empty stands at `near`. */
  *#items(near: number): Generator<Measured, void> {
    for (let event = this.#events.pop(); event && 'anchorStart' in event; event = this.#events.pop()) {
      yield this.#node(event, near);
    }
  }

  #node(event: Extract<Event, { anchorStart: number }>, near: number): Measured {
    const anchor = this.#text.slice(event.anchorStart, event.anchorEnd);
    if (event.type === EVENT_ID.ALIAS) return this.#repeat(anchor, event.anchorStart - 1);
    const tag = this.#text.slice(event.tagStart, event.tagEnd);
    if (!PLAIN_TAGS.includes(tag)) {
      const hint = 'If it is text, put it in quotes.';
      throw new SyntaxFault(event.tagStart, 'A tag such as !secret has no meaning here.', hint);
    }
    let node: Measured;
    if (event.type === EVENT_ID.SCALAR) {
      const text = getScalarValue(this.#text, event);
      const bareText = event.style === SCALAR_STYLE.PLAIN && tag === '' ? text : undefined;
      const isQuoted = event.style === SCALAR_STYLE.SINGLE_QUOTED || event.style === SCALAR_STYLE.DOUBLE_QUOTED;
      const offset = event.valueStart < 0 ? near : event.valueStart - Number(isQuoted);
      node = { value: bareText === undefined ? text : bareValue(text), offset, bareText, size: 1, depth: 0 };
    } else if (event.type === EVENT_ID.SEQUENCE) {
      const items = [...this.#items(event.start)];
      node = measured(listNode(event.start, items), items);
    } else node = this.#object(event.start);
    if (++this.#values > LIMITS.documentValues) throw tooMany(node.offset);
    if (anchor !== '') this.#anchors.set(anchor, { ...node });
    return node;
  }

  #repeat(anchor: string, offset: number): Measured {
    const original = this.#anchors.get(anchor);
    if (!original) {
      throw new SyntaxFault(offset, 'This alias has no anchor before it.', 'Text that starts with * goes in quotes.');
    }
    this.#values += original.size;
    if (this.#values <= LIMITS.documentValues) return { ...original, offset };
    throw new SyntaxFault(offset, `Its aliases repeat more than the limit of ${LIMITS.documentValues} values.`);
  }

  #object(offset: number): Measured {
    const members: [string, Measured][] = [];
    const merged: Measured[] = [];
    const nodes = this.#items(offset);
    for (const key of nodes) {
      if (key.children) throw new SyntaxFault(key.offset, 'A key must be plain text.');
      // A key is no value.
      this.#values--;
      const node = nodes.next().value as Measured;
      node.offset = key.offset;
      if (key.bareText === '<<') merged.push(node);
      else members.push([key.bareText ?? String(key.value), node]);
    }
    const parts = [...members.map(([, node]) => node), ...merged];
    return measured(objectNode(offset, members, merged.flatMap(inheritedFrom)), parts);
  }
}

/** Reads one YAML document, with its anchors and merge keys. */
export function parse(text: string): SourceNode {
  const [first, second] = new Reader(text).documents();
  if (!second) return first ?? { value: null, offset: 0 };
  const start = text.lastIndexOf('\n---', second.offset) + 1 || second.offset;
  throw new SyntaxFault(start, 'A second document starts here.', 'Keep one to a file.');
}
