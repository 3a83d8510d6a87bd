import { type ParseErrorCode, printParseErrorCode, visit } from 'jsonc-parser';
import { LIMITS } from '../../core/limits.js';
import { listNode, objectNode, type SourceNode, SyntaxFault, tooDeep, tooMany } from './tree.js';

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
  if (/['‘’“”„]/.test(text.charAt(offset))) return 'JSON takes straight double quotes (") only.';
  if (text[offset] === '#') return 'A comment in JSON starts with //.';
  if (/^0\d/.test(text.slice(offset - 1, offset + 1))) return 'A number cannot start with 0; text goes in quotes.';
  return CAUSES[printParseErrorCode(code)] ?? 'This is not JSON; keys and text go in double quotes.';
}

/** An object or list that is still being read. */
interface Open {
  offset: number;
  nodes: SourceNode[];
  /** For an object, the key of each node. */
  keys: string[];
  keyOffset?: number;
}

/** Reads JSON with comments and trailing commas. */
export function parse(text: string): SourceNode {
  const top: Open = { offset: 0, nodes: [], keys: [] };
  const stack: Open[] = [];
  const current = (): Open => stack.at(-1) ?? top;
  let values = 0;
  const add = (node: SourceNode): void => {
    if (++values > LIMITS.documentValues) throw tooMany(node.offset);
    const { nodes, keyOffset = node.offset } = current();
    node.offset = keyOffset;
    nodes.push(node);
  };
  const begin = (offset: number): void => {
    if (stack.push({ offset, nodes: [], keys: [] }) > LIMITS.nesting) throw tooDeep(offset);
  };
  const end = (build: (open: Open) => SourceNode): void => add(build(stack.pop() ?? top));
  visit(
    text,
    {
      onObjectBegin: begin,
      onArrayBegin: begin,
      onObjectEnd: () =>
        end(({ offset, nodes, keys }) =>
          objectNode(
            offset,
            nodes.map((node, at) => [keys[at] ?? '', node]),
          ),
        ),
      onArrayEnd: () => end(({ offset, nodes }) => listNode(offset, nodes)),
      onObjectProperty(name, offset) {
        current().keys.push(name);
        current().keyOffset = offset;
      },
      onLiteralValue(value: string | number | boolean | null, offset, length) {
        if (typeof value === 'number' && !Number.isFinite(value)) {
          throw new SyntaxFault(offset, 'This number is too large.', 'If it is text, put it in quotes.');
        }
        add({ value, offset, bareText: typeof value === 'string' ? undefined : text.slice(offset, offset + length) });
      },
      onError(code, offset) {
        throw new SyntaxFault(offset, causeOf(code, text, offset));
      },
    },
    { allowTrailingComma: true },
  );
  return top.nodes[0] ?? { value: null, offset: 0 };
}
