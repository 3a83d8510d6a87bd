import type { OutputState } from '../../drivers/capabilities/outputs.js';

/** `output 4 on, a motor interlocked with 5`. */
export function outputText({ index, state, type, timerSeconds, interlockIndex }: OutputState): string {
  const timer = timerSeconds === undefined ? '' : ` of ${timerSeconds}s`;
  const interlock = interlockIndex === undefined ? '' : ` interlocked with ${interlockIndex}`;
  const kind = type === 'relay' && !interlock ? '' : `, a ${type}${timer}${interlock}`;
  return `output ${index} ${state}${kind}`;
}
