import { expect, it } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { inTerminal } from '../../support/terminal.js';
import { blocksOf } from './pages.js';

/** Leaves out what differs from run to run: times, padding, and the order in which the demo adopted its devices. */
const steady = (output: string) =>
  output
    .replace(/\d\d:\d\d:\d\d/g, 'TIME')
    .replace(/(?<= )\d+(\.\d)?(ms|s|m)(?= )/g, 'UPTIME')
    .trim()
    .split('\n')
    .map((line) => line.replace(/\s+/g, ' ').trim())
    .sort();

it('prints what the tutorial shows, on the demo at an 80-column terminal', async () => {
  const espctl = newEspctl();
  const demo = espctl.start('demo');
  await demo.shows(/Ctrl-C here ends the demo/);
  const setup = demo.stdout.split('\n').filter((line) => /^(export |espctl\(\))/.test(line));
  const steps = blocksOf('docs/getting-started.md', 'console').flatMap((block) => block.split(/^\$ /m).slice(1));
  expect(steps.length).toBeGreaterThan(8);
  for (const step of steps) {
    const [command, ...shown] = step.split('\n');
    const script = [...setup, `${command} --timeout 60s`].join('\n');
    // A dumb terminal gets no spinner.
    const { text } = await inTerminal(['sh', '-c', script], { ...espctl.env, TERM: 'dumb' }).finished();
    expect(steady(text), command).toEqual(steady(shown.join('\n')));
  }
  await demo.stop('SIGINT');
});
