import { badInput } from './errors.js';

export interface Pattern {
  /** As typed. */
  text: string;
  /** The brightness of each step, in percent. */
  levels: number[];
  repeats: boolean;
}

const LONGEST = 10_000;
const GRAMMAR = 'Use + (on), - (off) and 0-9 (levels), and r at the very end to repeat, as in "++-r".';

export function parsePattern(text: string): Pattern {
  if (text.length > LONGEST) throw badInput(`A pattern has at most ${LONGEST} steps.`, 'Shorten it.');
  const repeats = text.endsWith('r');
  const levels = [...(repeats ? text.slice(0, -1) : text)].map((step, index) => {
    if (step === '+') return 100;
    if (step === '-') return 0;
    if (step >= '0' && step <= '9') return (Number(step) / 9) * 100;
    const fault = step === 'r' ? 'can only come last' : 'is not a step';
    throw badInput(`"${step}" at position ${index + 1} of the pattern ${fault}.`, GRAMMAR);
  });
  if (levels.length === 0) throw badInput('The pattern has no step.', GRAMMAR);
  return { text, levels, repeats };
}
