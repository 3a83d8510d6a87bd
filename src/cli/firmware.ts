import { Args, Flags } from '@oclif/core';
import type { Session } from '../runtime/session.js';
import type { BuildContext } from '../services/firmware/toolchain.js';
import type { Output } from './output.js';

export const profileArg = Args.string({
  description: 'A bundled profile, or your own ESPHome YAML file.',
  required: true,
});

export const setFlag = Flags.string({
  description: 'Set an option of the profile, or a substitution of the file.',
  multiple: true,
  helpValue: 'KEY=VALUE',
});

/** A build can take minutes, so where no progress bar can be drawn each step gets a line. */
export function buildContext({ env, signal }: Session, out: Output): BuildContext {
  let lastStep: string | undefined;
  const progress = (subject: string, step: string | undefined, fraction?: number): void => {
    if (process.stderr.isTTY) out.progress(subject, step, fraction);
    else if (step !== undefined && step !== lastStep && !out.json) out.say(step);
    lastStep = step;
  };
  return { env, signal, ui: { progress } };
}
