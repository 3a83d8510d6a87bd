import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';

/** Something that others can rely on, and what it is about: `['light dim', '--min VALUE']`. */
export type Fact = [subject: string, statement: string];

export const about = (subject: string, statements: Iterable<string>) =>
  [...statements].map((text): Fact => [subject, text]);

export const PROMISES = {
  scripts: 'A script that works with one release works with every later one.',
  stored: 'What one release stored opens whole in every later one.',
};

const TITLE = '# Lines are added by `npm run promises`, and never changed or removed. See docs/testing.md.\n';

/** Each subject stands on a line of its own, with its statements indented below. */
export function parseLedger(text: string): Fact[] {
  let subject = '';
  return text.split(/\r?\n/).flatMap((line): Fact[] => {
    if (line.startsWith('  ')) return [[subject, line.trim()]];
    subject = line;
    return [];
  });
}

export function formatLedger(facts: Fact[]) {
  const subjects = [...new Set(facts.map(([subject]) => subject))].sort();
  const statementsOn = (subject: string) =>
    new Set(facts.filter(([on]) => on === subject).map(([, text]) => `  ${text}`));
  return (
    TITLE + subjects.map((subject) => `\n${[subject, ...[...statementsOn(subject)].sort()].join('\n')}\n`).join('')
  );
}

/** The facts of `some` that `others` lacks, as lines for a message. */
function lacking(some: Fact[], others: Fact[]) {
  const spell = ([subject, statement]: Fact) => `  ${subject}: ${statement}`;
  const known = new Set(others.map(spell));
  return [...new Set(some.map(spell))].filter((line) => !known.has(line));
}

/** What is wrong, if anything: a recorded fact that is gone, else one that is not recorded yet. */
export function compare(recorded: Fact[], present: Fact[]) {
  const [gone, added] = [lacking(recorded, present), lacking(present, recorded)];
  if (gone.length > 0) {
    const instead = added.length > 0 ? ['New, and perhaps in their place:', ...added] : [];
    return [`This breaks a promise: ${PROMISES.scripts}`, 'Removed or changed:', ...gone, ...instead].join('\n');
  }
  return added.length > 0 ? ['Run `npm run promises` to record what is new:', ...added].join('\n') : undefined;
}

/** Holds the present facts to recorded/NAME.txt. Recording only ever adds, so it cannot hide a break. */
export function expectKept(name: string, present: Fact[]) {
  expect(present).not.toEqual([]);
  const path = new URL(`recorded/${name}.txt`, import.meta.url);
  const recorded = existsSync(path) ? parseLedger(readFileSync(path, 'utf8')) : [];
  if (process.env.ESPCTL_RECORD_PROMISES && lacking(recorded, present).length === 0) {
    writeFileSync(path, formatLedger(present));
    return;
  }
  const complaint = compare(recorded, present);
  if (complaint) expect.fail(complaint);
}
