import { type ParseErrorCode, printParseErrorCode, visit } from 'jsonc-parser';
import { LIMITS } from '../../core/limits.js';
import { listNode, objectNode, type SourceNode, SyntaxFault, tooDeep } from './tree.js';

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
  members: [key: string, node: SourceNode][];
  key?: { name: string; offset: number };
}

/** Reads JSON with comments and trailing commas. */
export function parse(text: string): SourceNode {
  const top: Open = { offset: 0, members: [] };
  const stack: Open[] = [];
  const current = (): Open => stack.at(-1) ?? top;
  const add = (node: SourceNode): void => {
    const { key, members } = current();
    members.push([key?.name ?? '', { ...node, offset: key?.offset ?? node.offset }]);
  };
  const begin = (offset: number): void => {
    if (stack.push({ offset, members: [] }) > LIMITS.nesting) throw tooDeep(offset);
  };
  const end = (build: (open: Open) => SourceNode): void => add(build(stack.pop() ?? top));
  const nodesOf = ({ members }: Open): SourceNode[] => members.map(([, node]) => node);
  visit(
    text,
    {
      onObjectBegin: begin,
      onArrayBegin: begin,
      onObjectEnd: () => end(({ offset, members }) => objectNode(offset, members)),
      onArrayEnd: () => end((open) => listNode(open.offset, nodesOf(open))),
      onObjectProperty(name, offset) {
        current().key = { name, offset };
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
  return nodesOf(top)[0] ?? { value: null, offset: 0 };
}
