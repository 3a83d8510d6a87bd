import { sameLabel } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import { MissingError } from '../../core/missing.js';
import { hasReport, isAction, mapPlan, type Plan, perform, type Report, type Result } from '../../core/outcome.js';
import type { TaskContext } from '../../core/task-context.js';
import { listed, suggest } from '../../core/text.js';
import type { Light, LightState } from '../../drivers/capabilities/light.js';
import type { DeviceContext } from '../../drivers/context.js';
import { runJob } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import type { Task } from '../../runtime/task.js';

/** The data of a light command: the light's name and the job's result. */
export type OfLight<T> = { light: string } & T;

/**
 * Runs a job on one light of each selected device, or with `all` on each of its lights, with a result for each.
 * The lights are read first, so a device that is offline is sent nothing.
 */
export async function runLightJob<T>(
  session: Session,
  wanted: string | undefined,
  plan: (light: Light, before: LightState, context: TaskContext) => Plan<T>,
): Promise<Result<OfLight<T>>[]> {
  const results = await runJob(session, {
    capability: 'light',
    async plan(lights, context, signal) {
      const chosen = await pickLights(
        await lights.list(signal),
        wanted === undefined ? undefined : [wanted],
        context,
        signal,
      );
      const plans = await inSteps(chosen, context, signal, async (light, signal) =>
        mapPlan(plan(light, await light.read(signal), context), (data) => ({ light: light.name, ...data })),
      );
      return combine(plans, context);
    },
  });
  return results.flatMap((result): Result<OfLight<T>>[] =>
    hasReport(result) ? result.data.map((report) => ({ ...result, ...report })) : [result],
  );
}

/** Maps items one after another. The first runs on the present deadline, and each further one on a new one. */
export async function inSteps<Item, R>(
  items: Item[],
  context: TaskContext,
  signal: AbortSignal,
  work: (item: Item, signal: AbortSignal) => Promise<R>,
): Promise<R[]> {
  const results: R[] = [];
  for (const item of items) {
    const run = (signal: AbortSignal): Promise<R> => work(item, signal);
    results.push(await (results.length === 0 ? run(signal) : context.step(signal, context.timeoutMs, run)));
  }
  return results;
}

/** Combines several plans into one, whose data is their reports. */
function combine<T>(plans: Plan<T>[], context: TaskContext): Plan<Report<T>[]> {
  const summarise = (reports: Report<T>[]): Report<Report<T>[]> => ({
    outcome:
      (['sent', 'confirmed'] as const).find((one) => reports.some(({ outcome }) => outcome === one)) ?? 'unchanged',
    data: reports,
  });
  const actions = plans.filter(isAction);
  if (actions.length === 0) return summarise(plans as Report<T>[]);
  return {
    sends: actions.flatMap(({ sends }) => sends),
    perform: async (signal) => summarise(await inSteps(plans, context, signal, perform)),
  };
}

/** The lights that the values of `--light` name, of which `all` is every one. */
export async function pickLights(
  lights: Light[],
  wanted: string[] | undefined,
  context: DeviceContext & Task,
  signal: AbortSignal,
): Promise<Light[]> {
  if (wanted?.includes('all') && lights.length > 0 && !lights.some(({ name }) => name === 'all')) {
    return lights.filter(({ isMain }) => !isMain || lights.length === 1);
  }
  return [
    ...new Set(await Promise.all((wanted ?? [undefined]).map((name) => pickLight(lights, name, context, signal)))),
  ];
}

/** The light that `--light` names, the only or main one, or the one that the user picks. */
export async function pickLight(
  lights: Light[],
  wanted: string | undefined,
  context: DeviceContext & Task,
  signal: AbortSignal,
): Promise<Light> {
  const names = lights.map(({ name }) => name);
  const [first] = lights;
  if (!first) throw new EspctlError('UNSUPPORTED', 'The device no longer has a light.', { hint: 'Adopt it again.' });
  if (wanted !== undefined) {
    const named =
      lights.find(({ name }) => name === wanted) ?? lights.find(({ name }) => sameLabel(name, wanted.normalize()));
    if (named) return named;
    throw new MissingError(`light called "${wanted}"`, suggest(wanted, names));
  }
  const usual = lights.length === 1 ? first : lights.find(({ isMain }) => isMain);
  if (usual) return usual;
  const choices = lights.map((light) => ({ name: light.name, value: light }));
  const chosen = await context.ask(signal, (prompter) => prompter.choose(`Which light of ${context.label}?`, choices));
  if (chosen) return chosen;
  throw new EspctlError('USAGE', `The device has several lights: ${listed(names, 20)}.`, {
    hint: 'Choose with --light NAME.',
  });
}
