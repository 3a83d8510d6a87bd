import { expect } from 'vitest';
import manifest from '../../../../oclif.manifest.json' with { type: 'json' };
import { inTerminal, KEYS } from '../../../support/terminal.js';
import { until } from '../../../support/wait.js';
import type { Block } from './blocks.js';
import { populate } from './cast.js';
import { ANSWERS, expectationFor } from './expectations.js';
import { House } from './house.js';
import { withStandIns } from './places.js';
import { furnish, redirectedBy } from './props.js';

const LINE_MS = 120_000;
const INTERRUPTED = 130;

/** Returns each device a minute in place of 5 s, so that a busy machine fails nothing. */
function patient(line: string) {
  if (/--timeout|espctl (discover|wait)/.test(line)) return line;
  return line.replace(/espctl ([a-z-]+)( [a-z]+\b)?/, (words, first, second = '') => {
    const command = manifest.commands[`${first}:${second.trim()}`];
    if (command) return command.flags.timeout ? `${words} --timeout 60s` : words;
    return manifest.commands[first]?.flags.timeout ? `espctl ${first} --timeout 60s${second}` : words;
  });
}

/** Types one line into a shell at a terminal, answers what it asks, and checks how it ends. */
async function runLine(line: string, house: House) {
  const { exit, stopAt, staysUp, rewrite, before } = expectationFor(line);
  await before?.(house);
  const typed = patient(await withStandIns(rewrite ? line.replace(...rewrite) : line, house));
  // With a trap the shell outlives Ctrl-C, and gives the command's own exit code.
  const script = `trap : INT; cd '${house.folder}'; ${typed}; exit`;
  const terminal = inTerminal(['bash', '-o', 'pipefail', '-c', script], house.env);
  const transcript = () => `$ ${typed}\n${terminal.text()}`;

  const answers = new Map(ANSWERS);
  const isThrough = () => {
    for (const [question, keys] of answers) {
      if (question.test(terminal.text()) && answers.delete(question)) terminal.type(keys);
    }
    return terminal.running.code !== undefined || stopAt?.test(terminal.text() + redirectedBy(line, house));
  };
  const finish = async () => {
    if (terminal.running.code === undefined) terminal.type(KEYS.ctrlC);
    const { code } = await terminal.finished();
    expect(code, transcript()).toBe(exit ?? (stopAt ? INTERRUPTED : 0));
  };
  await until(isThrough, 'its end', LINE_MS).catch(() => {
    terminal.type(KEYS.ctrlC);
    throw new Error(`It never ${stopAt ? `showed ${stopAt}` : 'ended'}:\n${transcript()}`);
  });
  if (staysUp) house.defer(finish);
  else await finish();
}

/** Does what a block of examples says, in a house of its own. */
export async function follow(block: Block) {
  const house = new House();
  try {
    await house.open();
    await populate(house, block);
    await furnish(house, block);
    for (const line of block.lines) await runLine(line, house);
  } finally {
    await house.close();
  }
}
