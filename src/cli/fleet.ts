import { Args, Flags } from '@oclif/core';
import { count, listed } from '../core/text.js';
import type { FleetOutcome } from '../services/fleet/apply.js';
import type { Drift } from '../services/fleet/converge.js';
import type { Output } from './output.js';
import { changeLine } from './views/settings.js';

export const fleetFileArgument = {
  file: Args.string({ description: 'A fleet file in YAML or JSON; - for stdin.', required: true }),
};

export const forceFlag = Flags.boolean({ description: 'Accept settings that are unknown or out of range.' });

/** `noun` is what one line of the diff is called. */
export function driftView(noun: string): (drift: Drift) => string {
  return ({ changes }) =>
    changes.length === 0 ? 'nothing differs' : [count(changes.length, noun), ...changes.map(changeLine)].join('\n');
}

export function showOutcome(out: Output, { results, undeclared }: FleetOutcome, noun: 'change' | 'difference'): void {
  if (noun === 'difference') out.readings(results, driftView(noun));
  else out.results(results, driftView(noun));
  if (undeclared.length > 0) out.say(`Not in the file, and left alone: ${listed(undeclared)}.`);
}
