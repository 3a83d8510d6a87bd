import { sameLabel } from '../../core/device.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { hasReport, isAction, mapPlan, type Plan, perform, type Report, type Result } from '../../core/outcome.js';
import type { TaskContext } from '../../core/task-context.js';
import { listed, suggest } from '../../core/text.js';
import type { Light, LightState } from '../../drivers/capabilities/light.js';
import type { DeviceContext } from '../../drivers/context.js';
import { runJob } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import type { Task } from '../../runtime/task.js';

/** The data of a light command: which light, and what the job says of it. */
export type OfLight<T> = { light: string } & T;

/**
 * Runs a job on one light of each selected device, or with `all` on each of its lights, which gives a result for each.
 * The lights are read first, so a device that is away is sent nothing.
 */
export async function runLightJob<T>(
  session: Session,
  wanted: string | undefined,
  plan: (light: Light, before: LightState, context: DeviceContext & Task, signal: AbortSignal) => Plan<T>,
): Promise<Result<OfLight<T>>[]> {
  const results = await runJob(session, {
    capability: 'light',
    async plan(lights, context, signal) {
      const steps: Plan<OfLight<T>>[] = [];
      for (const light of await pickLights(
        await lights.list(signal),
        wanted === undefined ? undefined : [wanted],
        context,
        signal,
      )) {
        if (steps.length > 0) context.allow(signal, context.timeoutMs);
        steps.push(
          mapPlan(plan(light, await light.read(signal), context, signal), (data) => ({ light: light.name, ...data })),
        );
      }
      return inSequence(steps, context);
    },
  });
  return results.flatMap((result): Result<OfLight<T>>[] =>
    hasReport(result) ? result.data.map((report) => ({ ...result, ...report })) : [result],
  );
}

/** One step out of several, each with a deadline of its own. Its data is their reports. */
function inSequence<T>(steps: Plan<T>[], context: TaskContext): Plan<Report<T>[]> {
  const together = (reports: Report<T>[]): Report<Report<T>[]> => ({
    outcome:
      (['sent', 'confirmed'] as const).find((one) => reports.some(({ outcome }) => outcome === one)) ?? 'unchanged',
    data: reports,
  });
  const actions = steps.filter(isAction);
  if (actions.length === 0) return together(steps as Report<T>[]);
  return {
    sends: actions.flatMap(({ sends }) => sends),
    async perform(signal) {
      const reports: Report<T>[] = [];
      for (const step of steps) {
        if (reports.length > 0) context.allow(signal, context.timeoutMs);
        signal.throwIfAborted();
        reports.push(await perform(step, signal));
      }
      return together(reports);
    },
  };
}

/** The lights that the values of `--light` name, of which `all` is every one. */
export async function pickLights(
  lights: Light[],
  wanted: string[] | undefined,
  context: DeviceContext & Task,
  signal: AbortSignal,
): Promise<Light[]> {
  if (wanted?.includes('all') && lights.length > 0 && !lights.some(({ name }) => name === 'all')) return lights;
  return [
    ...new Set(await Promise.all((wanted ?? [undefined]).map((name) => pickLight(lights, name, context, signal)))),
  ];
}

/** The light that `--light` names, the only one, or the one that the user picks. */
export async function pickLight(
  lights: Light[],
  wanted: string | undefined,
  context: DeviceContext & Task,
  signal: AbortSignal,
): Promise<Light> {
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
  const chosen = await context.ask(signal, (prompter) => prompter.choose(`Which light of ${context.label}?`, choices));
  if (chosen) return chosen;
  throw new EspctlError('USAGE', `It has several lights: ${listed(names, 20)}.`, { hint: 'Choose with --light NAME.' });
}
