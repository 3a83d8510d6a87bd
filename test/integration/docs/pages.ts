import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../support/cli.js';

export const pageText = (path: string) => readFileSync(join(ROOT, path), 'utf8');

/** The fenced blocks of one language on a page. */
export function blocksOf(path: string, language: string) {
  return [...pageText(path).matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'))].map(([, code]) => code);
}
