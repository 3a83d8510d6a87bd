import { EspctlError, hasCode } from '../../core/errors.js';
import { hasReport, isAction, mapPlan, type Plan, perform, type Report, type Result } from '../../core/outcome.js';
import type { TaskContext } from '../../core/task-context.js';
import type { Light, LightState } from '../../drivers/capabilities/light.js';
import { runJob } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { alternativesTo, pickLights, type Reach } from './pick.js';

/** The data of a light command: the light's name and the job's result. */
export type OfLight<T> = { light: string } & T;

/**
 * Runs a job on the chosen lights of each selected device, with a result for each light.
 * The lights are read first, so a device that is offline is sent nothing.
 */
export async function runLightJob<T>(
  session: Session,
  { light: wanted, reach }: { light?: string; reach?: Reach },
  plan: (light: Light, before: LightState, context: TaskContext) => Plan<T>,
): Promise<Result<OfLight<T>>[]> {
  const results = await runJob(session, {
    capability: 'light',
    async plan(lights, context, signal) {
      const names = wanted === undefined ? undefined : [wanted];
      const every = await lights.list(signal);
      const chosen = await pickLights(every, { names, reach }, context, signal);
      const attempt = async (light: Light, signal: AbortSignal): Promise<Plan<OfLight<T>> | EspctlError> => {
        const before = await light.read(signal);
        try {
          return mapPlan(plan(light, before, context), (data) => ({ light: light.name, ...data }));
        } catch (error) {
          if (hasCode(error, 'UNSUPPORTED')) return error;
          throw error;
        }
      };
      const attempts = await inSteps(chosen, context, signal, attempt);
      const plans = attempts.flatMap((one) => (one instanceof EspctlError ? [] : [one]));
      const refusals = attempts.filter((one) => one instanceof EspctlError);
      // A colour is meant for the lights that have colours, and not for the status LED beside them.
      // Switching off leaves no light out, since success has to mean that all are dark.
      const mayLeaveOut = !names && reach !== 'whole';
      if (mayLeaveOut && plans.length === 0) {
        for (const light of alternativesTo(chosen, every, context)) {
          const other = await attempt(light, signal);
          if (!(other instanceof EspctlError)) return combine([other], context);
        }
      }
      if (refusals.length > 0 && !(mayLeaveOut && context.inGroup && plans.length > 0)) throw refusals[0];
      return withNote(combine(plans, context), refusals.map(({ message }) => `Left alone: ${message}`).join(' '));
    },
  });
  return results.flatMap((result): Result<OfLight<T>>[] =>
    hasReport(result) ? result.data.map((report) => ({ ...result, ...report })) : [result],
  );
}

/** Adds a note to the last light's report. */
function withNote<T>(plan: Plan<Report<T>[]>, note: string): Plan<Report<T>[]> {
  const noted = (report: Report<T>): Report<T> => ({ ...report, note: `${report.note ?? ''} ${note}`.trim() });
  return note ? mapPlan(plan, (reports) => [...reports.slice(0, -1), ...reports.slice(-1).map(noted)]) : plan;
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
