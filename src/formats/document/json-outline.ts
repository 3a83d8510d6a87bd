const SPECIAL = /["/]|[ \t]{16}/g;
const IN_STRING = /["\n\\]/g;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
const BLANKS = /[ \t]+/y;
const COMMENT = /\/\/[^\n\r]*|\/\*.*?(?:\*\/|$)/sy;

function matchEnd(pattern: RegExp, text: string, from: number): number | undefined {
  pattern.lastIndex = from;
  return pattern.test(text) ? pattern.lastIndex : undefined;
}

/**
 * Returns JSON with the same tokens at the same offsets, but with line breaks for long runs of blanks and letters for
 * valid escapes. jsonc-parser takes 32 bytes of memory for each blank in a run and for each escape in a string.
 */
export function outlineOf(text: string): string {
  const outline = Buffer.allocUnsafe(text.length);
  for (let at = 0; at < text.length; at++) outline[at] = Math.min(text.charCodeAt(at), 0xff);

  function endOfString(start: number): number {
    for (let at = start + 1; ; ) {
      const after = matchEnd(IN_STRING, text, at);
      if (after === undefined || text[after - 1] !== '\\') return after ?? text.length;
      const end = matchEnd(ESCAPE, text, after - 1);
      if (end === undefined) return text.length;
      outline.fill('x', after - 1, end);
      at = end;
    }
  }

  for (let after = matchEnd(SPECIAL, text, 0); after !== undefined; after = matchEnd(SPECIAL, text, after)) {
    const last = after - 1;
    if (text[last] === '"') after = endOfString(last);
    else if (text[last] === '/') after = matchEnd(COMMENT, text, last) ?? after;
    else {
      after = matchEnd(BLANKS, text, last) ?? after;
      outline.fill('\n', last, after);
    }
  }
  return outline.toString('latin1');
}
