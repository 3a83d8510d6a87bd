// Draws docs/demo.svg from a real run of `espctl demo --once` on a pseudo-terminal.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './project.js';

const [COLUMNS, CELL_WIDTH, LINE_HEIGHT, MARGIN] = [80, 8.4, 19, 16];
/** @type {Record<string, string>} */
const STYLES = { 1: 'font-weight="bold"', 2: 'opacity=".6"', 32: 'fill="#7ee787"', 33: 'fill="#f2cc60"' };
/** @type {Record<string, string[]>} */
const ENDS = { 22: ['1', '2'], 39: ['32', '33'] };

/** @param {string} line */
function draw(line) {
  const active = new Set(/** @type {string[]} */ ([]));
  const spans = `[0m${line}`.split('\x1b').map((piece) => {
    const [, code = '', kind, text = ''] = /^\[(\d*)([A-Za-z])(.*)$/.exec(piece) ?? [];
    if (kind === 'm') for (const ended of ENDS[code] ?? []) active.delete(ended);
    if (kind === 'm' && STYLES[code]) active.add(code);
    const escaped = text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
    return text && `<tspan ${[...active].map((one) => STYLES[one]).join(' ')}>${escaped}</tspan>`;
  });
  return spans.join('');
}

// TERM=dumb keeps the spinner away, and FORCE_COLOR the colours.
const env = { PATH: process.env.PATH, TERM: 'dumb', FORCE_COLOR: '1' };
const command = [join(ROOT, 'test/peers/terminal.py'), process.execPath, join(ROOT, 'bin/run.js'), 'demo', '--once'];
const output = execFileSync('python3', command, { env, encoding: 'utf8' });
// A line that was redrawn shows as it was last. The closing hint names this checkout, and is left out.
const shown = output.split('\r\n').map((line) => line.slice(line.lastIndexOf('\r') + 1));
const lines = [
  '\x1b[1m$ espctl demo --once\x1b[22m',
  ...shown.slice(0, shown.findLastIndex((line) => line.startsWith('To try')) - 1),
];

const [width, height] = [COLUMNS * CELL_WIDTH + 2 * MARGIN, lines.length * LINE_HEIGHT + 2 * MARGIN];
const rows = lines.map(
  (line, row) => `<text x="${MARGIN}" y="${MARGIN + (row + 0.75) * LINE_HEIGHT}">${draw(line)}</text>`,
);
writeFileSync(
  join(ROOT, 'docs/demo.svg'),
  `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" xml:space="preserve" fill="#e6edf3" font-size="14" font-family="'DejaVu Sans Mono', Menlo, Consolas, monospace">
<rect width="100%" height="100%" rx="8" fill="#0d1117"/>
${rows.join('\n')}
</svg>
`,
);
