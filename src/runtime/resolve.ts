import { mapLimit } from '../core/async.js';
import { failed, type Result, reportError } from '../core/outcome.js';
import type { CapabilityName } from '../drivers/capabilities/index.js';
import { concurrencyFor } from './concurrency.js';
import { type Selected, unsupported } from './device-context.js';
import { addressLabel, type Choice, isCapable, type Need, select } from './select.js';
import type { Session } from './session.js';

/** A device that is ready for the job, or the result of one that cannot take part. */
export type Candidate = Selected | Result<never>;

export const isReady = (candidate: Candidate): candidate is Selected => !('outcome' in candidate);

/** Selects the devices for a job, and recognises those that were given by address. */
export async function resolveDevices(session: Session, need: Need): Promise<Candidate[]> {
  const choices = await select(session, need);
  const addresses = choices.filter((choice) => 'address' in choice).length;
  return mapLimit(choices, concurrencyFor(session, addresses), async (choice) => {
    if ('device' in choice) return admit(choice.device, choice.isNamed, need.capability);
    try {
      return admit(await recognise(session, choice), true, need.capability);
    } catch (error) {
      return failed(addressLabel(choice.address), error);
    }
  });
}

function admit(device: Selected, isNamed: boolean, capability: CapabilityName | undefined): Candidate {
  if (capability === undefined || isCapable(device, capability)) return isNamed ? device : { ...device, inGroup: true };
  const skipped = { device: device.name, ok: !isNamed, outcome: 'skipped', reason: 'unsupported' } as const;
  return isNamed ? { ...skipped, error: reportError(unsupported(device, capability)) } : skipped;
}

/** Finds out what is at an address that nobody has adopted. */
export async function recognise(
  session: Session,
  { address }: Extract<Choice, { address: unknown }>,
): Promise<Selected> {
  const [{ createProbeContext }, { identify }] = await Promise.all([
    import('./probe-context.js'),
    import('./identify.js'),
  ]);
  const probe = createProbeContext(session, { label: addressLabel(address), address });
  const { identity } = await probe.run((signal) => identify(address, probe, signal));
  return { ...identity, name: probe.label, tags: [], preferences: {}, givenSecrets: probe.secrets };
}
