import { badInput } from '../../core/errors.js';
import { suggest } from '../../core/text.js';
import { METRIC_NAMES } from '../../drivers/capabilities/ventilation-metrics.js';
import { isCapable } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import type { LiveDevice } from '../live/live.js';
import type { Condition } from '../watch/condition.js';
import type { Monitor } from './monitor.js';

/** A ventilation bridge lists only the readings that it has sent so far. */
function mayComeLater(condition: Condition, { record }: LiveDevice): boolean {
  const isMetric = (name: string): boolean => condition.concerns({ type: 'metric', name, value: null });
  return record !== undefined && isCapable(record, 'ventilation') && METRIC_NAMES.some(isMetric);
}

/**
 * Refuses a condition that names nothing, since it would never fire. While a device has not answered, the name may be
 * one of its own, so that is only a warning, and none under `once`, where cron would mail it at every run.
 */
export function checkNames({ ui }: Session, monitor: Monitor, devices: LiveDevice[], once: boolean): void {
  const hasEveryAnswer = devices.every(({ status, failures }) => {
    return status === 'online' && [...failures.keys()].every((source) => source === 'events');
  });
  const coverages = devices.flatMap((device) => monitor.coverageOf(device) ?? []);
  for (const rule of monitor.rules) {
    const { condition } = rule;
    if (!condition || coverages.some(({ unmatched }) => !unmatched.includes(rule))) continue;
    if (devices.some((device) => mayComeLater(condition, device))) continue;
    const names = [...new Set(coverages.flatMap(({ names }) => names))];
    const hint = names.length > 0 ? suggest(condition.name, names) : '';
    const subject = hasEveryAnswer ? 'No selected device' : 'No device that answered';
    const problem = `${subject} has a reading called "${condition.name}".`;
    if (hasEveryAnswer && (once || !condition.type)) {
      const byEvent = `For a value that only comes as an event, put its type in front, as in metric:${condition.name}.`;
      throw badInput(problem, `${hint} ${once ? '' : byEvent}`.trim() || undefined);
    }
    const effect = condition.type ? 'It is unknown until a device sends it.' : '';
    if (!once) ui.warn([problem, effect, hint].filter(Boolean).join(' '));
  }
}
