import { sameLabel } from '../../core/device.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { hasReport, isAction, mapStep, perform, type Report, type Result, type Step } from '../../core/outcome.js';
import type { Scope } from '../../core/scope.js';
import { listed, suggest } from '../../core/text.js';
import type { Light, LightState } from '../../drivers/capabilities/light.js';
import type { DeviceTask } from '../run/device-task.js';
import { runJob } from '../run/runner.js';
import type { Session } from '../session.js';

/** The data of a light command: which light, and what the job says of it. */
export type OfLight<T> = { light: string } & T;

/**
 * Runs a job on one light of each selected device, or with `all` on each of its lights, which gives a result for each.
 * The lights are read first, so a device that is away is sent nothing.
 */
export async function runLightJob<T>(
  session: Session,
  wanted: string | undefined,
  plan: (light: Light, before: LightState, link: DeviceTask) => Step<T>,
): Promise<Result<OfLight<T>>[]> {
  const results = await runJob(session, {
    capability: 'light',
    async plan(lights, link) {
      const steps: Step<OfLight<T>>[] = [];
      for (const light of await pickLights(await lights.list(), wanted === undefined ? undefined : [wanted], link)) {
        if (steps.length > 0) link.allow(link.timeoutMs);
        steps.push(mapStep(plan(light, await light.read(), link), (data) => ({ light: light.name, ...data })));
      }
      return inSequence(steps, link);
    },
  });
  return results.flatMap((result): Result<OfLight<T>>[] =>
    hasReport(result) ? result.data.map((report) => ({ ...result, ...report })) : [result],
  );
}

/** One step out of several, each with a deadline of its own. Its data is their reports. */
function inSequence<T>(steps: Step<T>[], scope: Scope): Step<Report<T>[]> {
  const together = (reports: Report<T>[]): Report<Report<T>[]> => ({
    outcome:
      (['sent', 'confirmed'] as const).find((one) => reports.some(({ outcome }) => outcome === one)) ?? 'unchanged',
    data: reports,
  });
  const actions = steps.filter(isAction);
  if (actions.length === 0) return together(steps as Report<T>[]);
  return {
    sends: actions.flatMap(({ sends }) => sends),
    async perform() {
      const reports: Report<T>[] = [];
      for (const step of steps) {
        if (reports.length > 0) scope.allow(scope.timeoutMs);
        scope.signal.throwIfAborted();
        reports.push(await perform(step));
      }
      return together(reports);
    },
  };
}

/** The lights that the values of `--light` name, of which `all` is every one. */
export async function pickLights(lights: Light[], wanted: string[] | undefined, link: DeviceTask): Promise<Light[]> {
  if (wanted?.includes('all') && lights.length > 0 && !lights.some(({ name }) => name === 'all')) return lights;
  return [...new Set(await Promise.all((wanted ?? [undefined]).map((name) => pickLight(lights, name, link))))];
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
