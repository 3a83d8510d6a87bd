import type { Json } from '../../core/json.js';
import { LIMITS } from '../../core/limits.js';
import { shorten } from '../../core/text.js';

/** A value with its origin in the text. Both formats are read into these. */
export interface SourceNode {
  value: Json;
  offset: number;
  /** For a scalar that stands without quotes. */
  bareText?: string;
  children?: Map<string, SourceNode> | SourceNode[];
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
  return new SyntaxFault(offset, `It nests deeper than the limit of ${LIMITS.nesting}.`, 'Check its brackets.');
}

export function tooMany(offset: number): SyntaxFault {
  const cause = `It holds more than the limit of ${LIMITS.documentValues} values.`;
  return new SyntaxFault(offset, cause, 'Check that it is the right file.');
}

export function placeAt(text: string, offset: number): Place {
  const lines = text.slice(0, offset).split('\n');
  return { line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
}

export function listNode(offset: number, items: SourceNode[]): SourceNode {
  return { value: items.map(({ value }) => value), offset, children: items };
}

/** `inherited` holds what YAML's `<<` brings in, which a key of the object's own may override. */
export function objectNode(
  offset: number,
  members: [key: string, node: SourceNode][],
  inherited: [key: string, node: SourceNode][] = [],
): SourceNode {
  const children = new Map<string, SourceNode>();
  for (const [key, node] of members) {
    if (children.has(key)) {
      throw new SyntaxFault(node.offset, `The key "${shorten(key, 60)}" appears twice.`, 'Keep the one that you mean.');
    }
    children.set(key, node);
  }
  for (const [key, node] of inherited) if (!children.has(key)) children.set(key, node);
  return { value: Object.fromEntries([...children].map(([key, { value }]) => [key, value])), offset, children };
}
