import { sameLabel } from '../../core/device.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { mapStep, type Result, type Step } from '../../core/outcome.js';
import { listed, suggest } from '../../core/text.js';
import type { Light, LightState } from '../../drivers/capabilities/light.js';
import type { DeviceTask } from '../run/device-task.js';
import { runJob } from '../run/runner.js';
import type { Session } from '../session.js';

/** The data of a light command: which light, and what the job says of it. */
export type OfLight<T> = { light: string } & T;

/** Runs a job on one light of each selected device. The light is read first, so one that is away is sent nothing. */
export function runLightJob<T>(
  session: Session,
  wanted: string | undefined,
  plan: (light: Light, before: LightState, link: DeviceTask) => Step<T>,
): Promise<Result<OfLight<T>>[]> {
  return runJob(session, {
    capability: 'light',
    async plan(lights, link) {
      const light = await pickLight(await lights.list(), wanted, link);
      return mapStep(plan(light, await light.read(), link), (data) => ({ light: light.name, ...data }));
    },
  });
}

/** The light that `--light` names, the only one, or the one that the user picks. */
export async function pickLight(lights: Light[], wanted: string | undefined, link: DeviceTask): Promise<Light> {
  const names = lights.map(({ name }) => name);
  const [first] = lights;
  if (!first) throw new EspctlError('UNSUPPORTED', 'It has no light now.', { hint: 'Adopt it again.' });
  if (wanted !== undefined) {
    const named =
      lights.find(({ name }) => name === wanted) ?? lights.find(({ name }) => sameLabel(name, wanted.normalize()));
    if (named) return named;
    throw badInput(`It has no light called "${wanted}".`, suggest(wanted, names));
  }
  if (lights.length === 1) return first;
  const choices = lights.map((light) => ({ name: light.name, value: light }));
  const chosen = await link.ask((prompter) => prompter.choose(`Which light of ${link.label}?`, choices));
  if (chosen) return chosen;
  throw new EspctlError('USAGE', `It has several lights: ${listed(names, 20)}.`, { hint: 'Choose with --light NAME.' });
}
