const BLOCK_LENGTH = 65_536;

/**
 * Changes text in blocks of whole lines. A global `replace` holds all its matches at once, which for millions of short
 * lines takes many times the memory of the text.
 */
export function mapLineBlocks(text: string, change: (block: string) => string): string {
  const lineEnd = /\r\n?|\n/g;
  const blocks: string[] = [];
  for (let start = 0; start < text.length; ) {
    lineEnd.lastIndex = start + BLOCK_LENGTH;
    const end = lineEnd.test(text) ? lineEnd.lastIndex : text.length;
    blocks.push(change(text.slice(start, end)));
    start = end;
  }
  return blocks.join('');
}
