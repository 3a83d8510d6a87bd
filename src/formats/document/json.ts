import { type ParseErrorCode, printParseErrorCode, visit } from 'jsonc-parser';
import { LIMITS } from '../../core/limits.js';
import { outlineOf } from './json-outline.js';
import type { SourceMap } from './source-map.js';
import { Collection, type SizedNode, type SourceNode, SyntaxFault, tooDeep, tooMany } from './tree.js';

const CAUSES: Record<string, string> = {
  InvalidNumberFormat: 'This is not a number.',
  UnexpectedEndOfNumber: 'This number is cut short.',
  PropertyNameExpected: 'A key in double quotes is missing.',
  ValueExpected: 'A value is missing.',
  ColonExpected: 'A colon is missing.',
  CommaExpected: 'A comma is missing before this.',
  CloseBraceExpected: 'A closing } is missing.',
  CloseBracketExpected: 'A closing ] is missing.',
  EndOfFileExpected: 'There is more text after the end of the document.',
  UnexpectedEndOfComment: 'This comment is never closed.',
  UnexpectedEndOfString: 'A closing quote is missing.',
  InvalidUnicode: 'A \\u is not followed by four hex digits.',
  InvalidEscapeCharacter: 'This text has a lone backslash; write it as \\\\.',
  InvalidCharacter: 'This text holds a tab or another control character; write a tab as \\t.',
};

function causeOf(code: ParseErrorCode, text: string, offset: number): string {
  if (/['‘’“”„]/.test(text.charAt(offset))) return 'JSON accepts straight double quotes (") only.';
  if (text[offset] === '#') return 'A comment in JSON starts with //.';
  if (/^0\d/.test(text.slice(offset - 1, offset + 1))) return 'A number cannot start with 0; text goes in quotes.';
  return CAUSES[printParseErrorCode(code)] ?? 'This is not JSON; keys and text go in double quotes.';
}

/** An object or list that is still being read. */
interface Open {
  collection: Collection;
  key?: string;
  keyOffset?: number;
}

/** Reads JSON with comments and trailing commas. */
export function parse(text: string, map: SourceMap): SizedNode {
  const stack: Open[] = [];
  let root: SourceNode | undefined;
  let values = 0;
  const add = (node: SourceNode): void => {
    if (++values > LIMITS.documentValues) throw tooMany(map.offsetOf(node.id));
    const parent = stack.at(-1);
    if (parent) parent.collection.add(node, parent.key, parent.keyOffset);
    else root = node;
  };
  const begin = (offset: number, collection: Collection): void => {
    if (stack.push({ collection }) > LIMITS.nesting) throw tooDeep(offset);
  };
  const end = (): void => add((stack.pop() as Open).collection.close());
  const stringAt = (offset: number, length: number): string => JSON.parse(text.slice(offset, offset + length));
  visit(
    outlineOf(text),
    {
      onObjectBegin: (offset) => begin(offset, new Collection(map, offset, {})),
      onArrayBegin: (offset) => begin(offset, new Collection(map, offset, [])),
      onObjectEnd: end,
      onArrayEnd: end,
      onObjectProperty(_name, offset, length) {
        Object.assign(stack.at(-1) as Open, { key: stringAt(offset, length), keyOffset: offset });
      },
      onLiteralValue(value: string | number | boolean | null, offset, length) {
        if (typeof value === 'number' && !Number.isFinite(value)) {
          throw new SyntaxFault(offset, 'This number is too large.', 'If it is text, put it in quotes.');
        }
        if (typeof value === 'string') add({ value: stringAt(offset, length), id: map.add(offset) });
        else add({ value, id: map.add(offset, [offset, offset + length]) });
      },
      onError(code, offset) {
        throw new SyntaxFault(offset, causeOf(code, text, offset));
      },
    },
    { allowTrailingComma: true },
  );
  return { ...(root ?? { value: null, id: map.add(0) }), size: values };
}
