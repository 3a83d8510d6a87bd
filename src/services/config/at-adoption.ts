import type { Device } from '../../core/device.js';
import { EspctlError, toEspctlError } from '../../core/errors.js';
import { isAction, perform, type Step } from '../../core/outcome.js';
import { type DeviceDescription, describeDevice } from '../devices.js';
import { DeviceTask } from '../run/device-task.js';
import type { ProbeTask } from '../run/probe-task.js';
import { planEdits, type SettingsChanged } from './change.js';
import { type Edits, refuseRepeats } from './edits.js';

type Adoption = Step<DeviceDescription>;

/** Adds settings to an adoption. They are checked first, so that with a bad file nothing is recorded or sent. */
export async function withSettings(
  adoption: Adoption,
  probe: ProbeTask,
  device: Device,
  edits: Edits,
): Promise<Adoption> {
  const { session } = probe;
  const onDevice = <T>(record: Device, next: (step: Step<SettingsChanged>) => Promise<T>): Promise<T> => {
    const link = new DeviceTask(session, { ...record, givenSecrets: probe.secrets });
    return probe.paused(() => link.run(async () => next(await planEdits(await link.use('config'), link, edits))));
  };
  refuseRepeats(edits);
  // Its broker is looked at once, when the settings are applied.
  const planned = await onDevice({ ...device, routes: { ...device.routes, mqtt: undefined } }, async (step) => step);
  if (!isAction(planned)) return adoption;
  const first = isAction(adoption) ? adoption : { sends: [], preview: describeDevice(device) };
  return {
    ...first,
    sends: [...first.sends.filter((line) => !line.startsWith('nothing')), ...planned.sends],
    async perform() {
      const { outcome, data, note } = await perform(adoption);
      const adopted = session.store.registry.devices.find(({ name }) => name === data.name) ?? device;
      const applied = await onDevice(adopted, perform).catch((error: unknown) => {
        const { code, message, hint, maybeApplied } = toEspctlError(error);
        throw new EspctlError(code, `It is adopted, but its settings failed. ${message}`, { hint, maybeApplied });
      });
      if (outcome === 'sent') return { outcome, data, note };
      return { outcome: applied.outcome === 'sent' ? 'sent' : 'confirmed', data, note: applied.note };
    },
  };
}
