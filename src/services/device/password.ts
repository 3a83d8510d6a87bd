import { badInput, EspctlError, hasCode } from '../../core/errors.js';
import { confirmed, type Plan, type Report, type Result, unchanged } from '../../core/outcome.js';
import type { Password, PasswordStatus } from '../../drivers/capabilities/password.js';
import type { DeviceContext } from '../../drivers/context.js';
import { runJob } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import type { Task } from '../../runtime/task.js';

/** Stores the passwords that the device may have, the likelier one first. An empty string stands for none. */
async function storePasswords({ session, device }: DeviceContext & Task, ...candidates: string[]): Promise<void> {
  const [password, pendingPassword] = candidates.filter((candidate) => candidate !== '');
  await session.store.update(({ devices }) => {
    const stored = devices.find('id', device.id);
    if (!stored) throw new EspctlError('NO_DEVICE', `${device.name} has just been forgotten.`);
    devices.save(stored, { password, pendingPassword });
  });
}

/** Both passwords are on disk before the device is asked, so that espctl can still log in if it is killed midway. */
async function change(
  capability: Password,
  context: DeviceContext & Task,
  to: string,
  signal: AbortSignal,
): Promise<Report<PasswordStatus>> {
  // Asked again, because another run may have changed it before this one got the lock.
  const from = await capability.current();
  let report = confirmed({ locked: to !== '' });
  if (from !== to) {
    await storePasswords(context, from, to);
    try {
      report = await capability.change(from, to).perform(signal);
    } catch (error) {
      if (hasCode(error, 'REFUSED')) await storePasswords(context, from);
      if (!(error instanceof EspctlError) || error.code === 'REFUSED') throw error;
      const hint = 'espctl has kept both the old and the new password. Run the command again to finish the change.';
      throw new EspctlError(error.code, error.message, { hint, maybeApplied: true });
    }
  }
  await storePasswords(context, to);
  context.remember({ facts: { locked: to !== '' }, ...(to !== '' && { routes: { api: undefined } }) });
  return report;
}

async function plan(capability: Password, context: DeviceContext & Task, to: string): Promise<Plan<PasswordStatus>> {
  const { device, session } = context;
  if (!context.isStored) {
    throw badInput(`${device.name} is not adopted, so its password cannot be stored.`, 'Adopt it first.');
  }
  const from = await capability.current();
  const { password = '', pendingPassword } = session.store.secretsOf(device);
  const status = { locked: to !== '' };
  const isRecorded = password === to && pendingPassword === undefined && Boolean(device.facts.locked) === status.locked;
  if (from === to && isRecorded) return unchanged(status);
  return {
    effects: [{ kind: 'write' }],
    sends: from === to ? ['nothing; only the stored password changes'] : capability.change(from, to).sends,
    preview: status,
    perform: (signal) => context.finish(signal, (signal) => change(capability, context, to, signal)),
  };
}

/** Sets or changes the password of the selected devices, and stores it. */
export function setPassword(session: Session, password: string): Promise<Result<PasswordStatus>[]> {
  if (password === '') throw badInput('The new password is empty.', 'To remove the password, use --remove.');
  return runJob(session, {
    capability: 'password',
    plan: (capability, context) => plan(capability, context, password),
  });
}

export function removePassword(session: Session): Promise<Result<PasswordStatus>[]> {
  return runJob(session, {
    capability: 'password',
    guard: 'remove the password of',
    plan: (capability, context) => plan(capability, context, ''),
  });
}

/** Asks twice, since a typing mistake would become the password. */
export async function askNewPassword(session: Session): Promise<string> {
  const answers = await session.ask(async (prompter) => ({
    first: await prompter.secret('New password:'),
    second: await prompter.secret('Repeat it:'),
  }));
  if (!answers) {
    throw new EspctlError('USAGE', 'No new password was given.', { hint: 'Use --new-password-file, or --remove.' });
  }
  if (answers.first !== answers.second) throw badInput('The two passwords differ.', 'Run the command again.');
  return answers.first;
}
