import { Args } from '@oclif/core';
import { formatDuration } from '../../core/duration.js';
import type { OutputState } from '../../drivers/capabilities/outputs.js';
import type { TimedOutput } from '../../services/output/timed.js';

export const outputArgs = {
  index: Args.string({ description: "The output's number, from 1, or its name.", required: true }),
};

/** `motor interlocked with 5`. */
export function outputKind({ type, timerSeconds, interlockIndex }: OutputState): string {
  const timer = timerSeconds === undefined ? '' : ` of ${timerSeconds}s`;
  return `${type}${timer}${interlockIndex === undefined ? '' : ` interlocked with ${interlockIndex}`}`;
}

function line(output: OutputState, timing = ''): string {
  const { index, name, state, watts } = output;
  const kind = outputKind(output);
  const details = [...(kind === 'relay' ? [] : [`a ${kind}`]), ...(watts === undefined ? [] : [`${watts} W`])];
  return [`output ${index}${name ? ` (${name})` : ''} ${state}${timing}`, ...details].join(', ');
}

/** `output 4 on, a motor interlocked with 5`. */
export const outputText = (output: OutputState): string => line(output);

export function timedOutputText(output: TimedOutput): string {
  return line(
    output,
    output.timedBy === 'device' ? ` for ${formatDuration(output.forMs)}, timed by the device` : ' again',
  );
}
