import { badInput, EspctlError } from '../../core/errors.js';
import { confirmed, type Result } from '../../core/outcome.js';
import type { OutputState } from '../../drivers/capabilities/outputs.js';
import { runJob } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';

/** An index, from 1, or a name. */
export type OutputTarget = number | string;

/** Text that looks like a number is always an index. */
export function parseOutput(text: string): OutputTarget {
  const typed = text.trim();
  if (typed === '') throw badInput("The output's name is empty.", 'Is a shell variable unset?');
  if (!/^[-+\d.,]+$/.test(typed)) return typed;
  if (/^0*[1-9]\d{0,3}$/.test(typed)) return Number(typed);
  throw badInput(`"${text}" is not the index of an output.`, 'Outputs are numbered from 1.');
}

function requireKnown(output: OutputState): OutputState {
  if (output.state !== 'unknown') return output;
  throw new EspctlError('UNREACHABLE', `The state of output ${output.index} is unknown.`, { hint: output.whyUnknown });
}

export function listOutputs(session: Session): Promise<Result<{ outputs: OutputState[] }>[]> {
  return runJob(session, {
    capability: 'outputs',
    async plan(device, context, signal) {
      const outputs: OutputState[] = [];
      // One at a time, since a board may mix up the answers to overlapping queries.
      for (const output of await device.list(signal)) {
        const read = (step: AbortSignal): Promise<OutputState> => device.read(output.index, step);
        outputs.push('state' in output ? output : await context.step(signal, context.timeoutMs, read));
      }
      return confirmed({ outputs });
    },
  });
}

export function queryOutput(session: Session, target: OutputTarget): Promise<Result<OutputState>[]> {
  return runJob(session, {
    capability: 'outputs',
    plan: async (outputs, _context, signal) => confirmed(requireKnown(await outputs.read(target, signal))),
  });
}

/** `toggle` is sent as `on` or `off`, so that it can be confirmed and may safely arrive twice. */
export function switchOutput(
  session: Session,
  target: OutputTarget,
  change: 'on' | 'off' | 'toggle',
): Promise<Result<OutputState>[]> {
  return runJob(session, {
    capability: 'outputs',
    async plan(outputs, _context, signal) {
      const before = await outputs.read(target, signal);
      if (change !== 'toggle') return outputs.set(change, before);
      return outputs.set(requireKnown(before).state === 'off' ? 'on' : 'off', before);
    },
  });
}
