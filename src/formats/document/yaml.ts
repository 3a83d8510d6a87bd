import { EVENT_ID, type Event, parseEvents, SCALAR_STYLE, YAMLException } from 'js-yaml';
import { CST, Lexer } from 'yaml';
import { isObject, type Json } from '../../core/json.js';
import { LIMITS } from '../../core/limits.js';
import { mapLineBlocks } from '../line-blocks.js';
import type { SourceMap } from './source-map.js';
import { Collection, type SizedNode, type SourceNode, SyntaxFault, tooDeep, tooMany } from './tree.js';
import { PackedEvents } from './yaml-events.js';
import { scalarText } from './yaml-scalar.js';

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

/** A node, with how many levels it stands for once its aliases are written out. */
interface Measured extends SizedNode {
  depth: number;
  /** For a scalar without quotes. */
  bareText?: string;
  isAnchored?: boolean;
}

/** YAML forbids tabs as indentation, but a file that is indented with nothing else can mean only one thing. */
function withoutTabIndents(text: string): string {
  if (!/^\t/m.test(text) || /^\t* +[^\s#]/m.test(text)) return text;
  return mapLineBlocks(text, (block) => block.replace(/^\t+/gm, (tabs) => '  '.repeat(tabs.length)));
}

/** People close a bracket right under its key, as in JSON, and the parser wants it further in. */
function withClosersIndented(text: string): string {
  if (!/^ *[\]}]/m.test(text)) return text;
  const cuts = [0];
  let at = 0;
  let startsLine = true;
  // A bracket inside a block of text starts no token, and so stays as it is.
  for (const token of new Lexer().lex(text)) {
    if (MARKERS.includes(token)) continue;
    if (startsLine && (token === ']' || token === '}')) cuts.push(at);
    startsLine = token.endsWith('\n') || (startsLine && /^ *$/.test(token));
    at += token.length;
  }
  return cuts.map((cut, index) => text.slice(cut, cuts[index + 1])).join(' ');
}

/** Fixes indentation that the standard forbids, and whose meaning is plain. Every line keeps its number. */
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
    const options = { maxDepth: 2 * LIMITS.nesting, events: new PackedEvents() };
    return parseEvents(text, options);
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

/** The members that `<<` brings in. */
function* inheritedFrom(map: SourceMap, { id, value }: SourceNode): Generator<[string, SourceNode]> {
  if (!isObject(value) && !Array.isArray(value)) {
    throw new SyntaxFault(map.offsetOf(id), '<< needs a set of keys, or a list of such sets.');
  }
  let position = 0;
  for (const child of map.childrenOf(id)) {
    const key = map.keyOf(child) ?? '';
    if (Array.isArray(value)) yield* inheritedFrom(map, { id: child, value: value[position++] ?? null });
    else yield [key, { id: child, value: value[key] ?? null }];
  }
}

class Reader {
  readonly #text: string;
  readonly #map: SourceMap;
  readonly #events: Event[];
  readonly #anchors = new Map<string, Measured>();
  #position = 0;
  #values = 0;

  constructor(text: string, map: SourceMap) {
    this.#text = text;
    this.#map = map;
    this.#events = eventsOf(text);
  }

  /** The documents that hold anything. */
  *documents(): Generator<SizedNode> {
    while (this.#events.at(this.#position++)) yield* [...this.#items(0)].filter(({ bareText }) => bareText !== '');
  }

  /** The nodes up to the end of the collection that is open. One that is left empty stands at `near`. */
  *#items(near: number): Generator<Measured, void> {
    for (;;) {
      const event = this.#events.at(this.#position++);
      if (!event || !('anchorStart' in event)) return;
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
      const text = scalarText(this.#text, event);
      const bareText = event.style === SCALAR_STYLE.PLAIN && tag === '' ? text : undefined;
      const isQuoted = event.style === SCALAR_STYLE.SINGLE_QUOTED || event.style === SCALAR_STYLE.DOUBLE_QUOTED;
      const offset = event.valueStart < 0 ? near : event.valueStart - Number(isQuoted);
      const id = this.#map.add(offset, bareText === undefined ? undefined : [offset, offset + text.length]);
      node = { value: bareText === undefined ? text : bareValue(text), id, bareText, size: 1, depth: 0 };
    } else node = event.type === EVENT_ID.SEQUENCE ? this.#list(event.start) : this.#object(event.start);
    if (node.depth > LIMITS.nesting) throw tooDeep(this.#map.offsetOf(node.id));
    if (++this.#values > LIMITS.documentValues) throw tooMany(this.#map.offsetOf(node.id));
    if (anchor !== '') this.#anchors.set(anchor, Object.assign(node, { isAnchored: true }));
    return node;
  }

  #repeat(anchor: string, offset: number): Measured {
    const original = this.#anchors.get(anchor);
    if (!original) {
      throw new SyntaxFault(offset, 'This alias has no anchor before it.', 'Text that starts with * goes in quotes.');
    }
    this.#values += original.size;
    if (this.#values <= LIMITS.documentValues) return { ...original, id: this.#map.copy(original.id, offset) };
    throw new SyntaxFault(offset, `The aliases repeat more than the limit of ${LIMITS.documentValues} values.`);
  }

  #list(offset: number): Measured {
    const list = new Collection(this.#map, offset, []);
    let [size, depth] = [1, 1];
    for (const item of this.#items(offset)) {
      list.add(item);
      size += item.size;
      depth = Math.max(depth, item.depth + 1);
    }
    const { id, value } = list.close();
    return { id, value, size, depth };
  }

  #object(offset: number): Measured {
    const map = this.#map;
    const object = new Collection(map, offset, {});
    const merged: Measured[] = [];
    let [size, depth] = [1, 1];
    const nodes = this.#items(offset);
    for (const key of nodes) {
      const keyOffset = map.offsetOf(key.id);
      if (key.depth > 0) throw new SyntaxFault(keyOffset, 'A key must be plain text.');
      // A key is no value.
      this.#values--;
      if (!key.isAnchored) map.release(key.id);
      const node = nodes.next().value as Measured;
      if (key.bareText === '<<') merged.push({ ...node, id: map.copy(node.id, keyOffset) });
      else object.add(node, key.bareText ?? String(key.value), keyOffset);
      size += node.size;
      depth = Math.max(depth, node.depth + 1);
    }
    for (const source of merged) {
      for (const [key, { id, value }] of inheritedFrom(map, source)) {
        if (!object.has(key)) object.add({ id: map.copy(id), value }, key, map.offsetOf(id));
      }
    }
    const { id, value } = object.close();
    return { id, value, size, depth };
  }
}

/** Reads one YAML document, with its anchors and merge keys. */
export function parse(text: string, map: SourceMap): SizedNode {
  const [first, second] = new Reader(text, map).documents();
  if (!second) return first ?? { value: null, id: map.add(0), size: 0 };
  const offset = map.offsetOf(second.id);
  const start = text.lastIndexOf('\n---', offset) + 1 || offset;
  throw new SyntaxFault(start, 'A second document starts here.', 'Keep one to a file.');
}
