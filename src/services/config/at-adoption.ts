import type { Device } from '../../core/device.js';
import { EspctlError, toEspctlError } from '../../core/errors.js';
import { isAction, type Plan, perform } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import { createDeviceContext } from '../../runtime/device-context.js';
import type { ProbeTask } from '../../runtime/probe-context.js';
import { type DeviceDescription, describeDevice } from '../device/devices.js';
import { planEdits, type SettingsChanged } from './change.js';
import { type Edits, refuseRepeats } from './edits.js';

type Adoption = Plan<DeviceDescription>;

/** Adds settings to an adoption. They are checked first, so that with a bad file nothing is recorded or sent. */
export async function withSettings(
  adoption: Adoption,
  probe: ProbeTask,
  device: Device,
  edits: Edits,
  signal: AbortSignal,
): Promise<Adoption> {
  const { session } = probe;
  const onDevice = <T>(
    record: Device,
    signal: AbortSignal,
    next: (plan: Plan<SettingsChanged>, signal: AbortSignal) => Promise<T>,
  ): Promise<T> => {
    const context = createDeviceContext(session, { ...record, givenSecrets: probe.secrets });
    const work = async (signal: AbortSignal): Promise<T> =>
      next(await planEdits(await context.use('config'), context, edits, signal), signal);
    return probe.step(signal, NO_DEADLINE, (signal) => context.run(work, signal));
  };
  refuseRepeats(edits);
  // The broker is contacted only when the settings are applied.
  const planned = await onDevice(
    { ...device, routes: { ...device.routes, mqtt: undefined } },
    signal,
    async (plan) => plan,
  );
  if (!isAction(planned)) return adoption;
  const first = isAction(adoption) ? adoption : { sends: [], preview: describeDevice(device) };
  return {
    ...first,
    sends: [...first.sends.filter((line) => !line.startsWith('nothing')), ...planned.sends],
    effects: planned.effects,
    async perform(signal) {
      const { outcome, data, note } = await perform(adoption, signal);
      const adopted = session.store.devices.find('name', data.name) ?? device;
      const applied = await onDevice(adopted, signal, perform).catch((error: unknown) => {
        const { code, message, hint, maybeApplied } = toEspctlError(error);
        throw new EspctlError(code, `The device is adopted, but its settings failed. ${message}`, {
          hint,
          maybeApplied,
        });
      });
      if (outcome === 'sent') return { outcome, data, note };
      return { outcome: applied.outcome === 'sent' ? 'sent' : 'confirmed', data, note: applied.note };
    },
  };
}
