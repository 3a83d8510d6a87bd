import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../../support/cli.js';
import { blocksOf } from '../pages.js';

export const PAGES = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)].filter((page) =>
  page.endsWith('.md'),
);

/** The lines of one `sh` block. They run in order, in one house. */
export interface Block {
  title: string;
  lines: string[];
  text: string;
}

/** Lines that start with `npm` are left to test/integration/install. */
function linesOf(code: string) {
  const lines = code.replace(/ *\\\n */g, ' ').split('\n');
  return lines.map((line) => line.replace(/(^|\s+)# .*/, '')).filter((line) => /(^|[ (])espctl |^curl /.test(line));
}

export const BLOCKS: Block[] = PAGES.flatMap((page) =>
  blocksOf(page, 'sh')
    .map(linesOf)
    .filter((lines) => lines.length > 0)
    .map((lines) => ({ title: `${page}: ${lines[0]}`, lines, text: lines.join('\n') })),
);
