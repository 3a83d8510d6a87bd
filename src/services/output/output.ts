import { badInput, EspctlError } from '../../core/errors.js';
import { confirmed, type Result } from '../../core/outcome.js';
import type { OutputState } from '../../drivers/capabilities/outputs.js';
import { runJob } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';

export function parseIndex(text: string): number {
  if (/^0*[1-9]\d{0,3}$/.test(text.trim())) return Number(text);
  throw badInput(`"${text}" is not the index of an output.`, 'Outputs are numbered from 1.');
}

export function queryOutput(session: Session, index: number): Promise<Result<OutputState>[]> {
  return runJob(session, {
    capability: 'outputs',
    async plan(outputs, _context, signal) {
      const output = await outputs.read(index, signal);
      if (output.state !== 'unknown') return confirmed(output);
      throw new EspctlError('UNREACHABLE', `The state of output ${index} is unknown.`, { hint: output.whyUnknown });
    },
  });
}

export function switchOutput(session: Session, index: number, state: 'on' | 'off'): Promise<Result<OutputState>[]> {
  return runJob(session, {
    capability: 'outputs',
    plan: async (outputs, _context, signal) => outputs.set(state, await outputs.read(index, signal)),
  });
}
