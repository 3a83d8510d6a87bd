import { Composer, type CST, isAlias, isScalar, isSeq, Lexer, type ParsedNode, Parser, type YAMLMap } from 'yaml';
import { isObject, type Json } from '../../core/json.js';
import { LIMITS } from '../../core/limits.js';
import { listNode, objectNode, type SourceNode, SyntaxFault, tooDeep } from './tree.js';

/** How many values aliases may add to a document. */
const MOST_REPEATED = 2_000_000;

const CAUSES: Record<string, [cause: string, hint: string]> = {
  TAB_AS_INDENT: ['Tabs and spaces are mixed in the indentation.', 'Indent with spaces only.'],
  BLOCK_AS_IMPLICIT_KEY: [
    'A second "key:" follows inside this value.',
    'Check the indentation here and on the next line, or put the value in quotes.',
  ],
  MULTILINE_IMPLICIT_KEY: ['This line is not "key: value".', 'Check for a missing colon, or a missing space after it.'],
  TAG_RESOLVE_FAILED: ['A tag such as !secret has no meaning here.', 'If it is text, put it in quotes.'],
};

/** A node, with how many values and how many levels it stands for once its aliases are written out. */
interface Measured extends SourceNode {
  size: number;
  depth: number;
}

/** The parser's tokens. Nesting is checked as it goes, before the composer recurses. */
function* tokensOf(text: string): Generator<CST.Token> {
  const parser = new Parser();
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    if (parser.stack.length > LIMITS.nesting + 2) throw tooDeep(parser.offset);
  }
  yield* parser.end();
}

/** Only a plain decimal is a number. `001e10`, `0123` and `0x1f` are how ids are written, and stay text. */
function bareValue(text: string): Json {
  if (/^(~|null|Null|NULL|)$/.test(text)) return null;
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  const isNumber = /^-?(0|[1-9]\d{0,14})(\.\d+)?$/.test(text);
  return isNumber ? Number(text) : text;
}

function measured(node: SourceNode, parts: Measured[]): Measured {
  const size = parts.reduce((sum, part) => sum + part.size, 1);
  const depth = parts.reduce((deepest, part) => Math.max(deepest, part.depth), 0) + 1;
  if (depth > LIMITS.nesting) throw tooDeep(node.offset);
  return { ...node, size, depth };
}

class Reader {
  readonly #anchors = new Map<string, Measured>();
  #repeated = 0;

  read(node: ParsedNode | null, near: number): Measured {
    if (node === null) return { value: null, offset: near, size: 1, depth: 0 };
    const [offset] = node.range;
    if (isAlias(node)) return this.#repeat(node.source, offset);
    let result: Measured;
    if (isScalar(node)) {
      const text = String(node.value ?? '');
      const isBare = node.type === 'PLAIN' && node.tag === undefined;
      result = {
        ...(isBare ? { value: bareValue(text), bareText: text } : { value: text }),
        offset,
        size: 1,
        depth: 0,
      };
    } else if (isSeq(node)) {
      const items = node.items.map((item) => this.read(item, offset));
      result = measured(listNode(offset, items), items);
    } else result = this.#object(node, offset);
    if (node.anchor) this.#anchors.set(node.anchor, result);
    return result;
  }

  #repeat(anchor: string, offset: number): Measured {
    const original = this.#anchors.get(anchor);
    if (!original) {
      throw new SyntaxFault(offset, 'This alias has no anchor before it.', 'Text that starts with * goes in quotes.');
    }
    this.#repeated += original.size;
    if (this.#repeated <= MOST_REPEATED) return { ...original, offset };
    throw new SyntaxFault(offset, `Its aliases repeat more than the limit of ${MOST_REPEATED} values.`);
  }

  #object({ items }: YAMLMap.Parsed, offset: number): Measured {
    const members: [string, Measured][] = [];
    const merged: Measured[] = [];
    for (const { key, value } of items) {
      if (!isScalar(key)) throw new SyntaxFault(key?.range[0] ?? offset, 'A key must be plain text.');
      const node = { ...this.read(value, offset), offset: key.range[0] };
      if (key.value === '<<' && key.type === 'PLAIN') merged.push(node);
      else members.push([String(key.value ?? ''), node]);
    }
    const parts = [...members.map(([, node]) => node), ...merged];
    return measured(objectNode(offset, members, merged.flatMap(inheritedFrom)), parts);
  }
}

function inheritedFrom(node: SourceNode): [string, SourceNode][] {
  if (!node.children) throw new SyntaxFault(node.offset, '<< takes a set of keys, or a list of such sets.');
  return isObject(node.value) ? [...node.children] : [...node.children.values()].flatMap(inheritedFrom);
}

/** Reads one YAML document, with its anchors and merge keys. */
export function parse(text: string): SourceNode {
  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false, merge: false, prettyErrors: false });
  const documents = [...composer.compose(tokensOf(text), true, text.length)];
  for (const { errors, warnings } of documents) {
    const fault = errors[0] ?? warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
    if (!fault) continue;
    const [cause, hint] = CAUSES[fault.code] ?? [`${fault.message.replace(/: .*/s, '')}.`];
    throw new SyntaxFault(fault.pos[0], cause, hint);
  }
  const [first, second] = documents.filter(({ contents }) => contents && !(isScalar(contents) && !contents.value));
  if (second) throw new SyntaxFault(second.range[0], 'A second document starts here.', 'Keep one to a file.');
  return new Reader().read(first?.contents ?? null, 0);
}
