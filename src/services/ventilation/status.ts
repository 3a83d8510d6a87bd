import { confirmed, type Report, type Result } from '../../core/outcome.js';
import type { UnitState } from '../../drivers/capabilities/ventilation.js';
import { type UnitError, unitError } from '../../drivers/capabilities/ventilation-errors.js';
import {
  METRIC_NAMES,
  METRICS,
  type MetricName,
  type MetricValue,
} from '../../drivers/capabilities/ventilation-metrics.js';
import { runJob } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';

/** Long enough for one round of the values that come every second. */
export const USUAL_LISTEN_MS = 1500;
/** The sensors read to a tenth of a degree, so across a smaller difference the ratio is mostly noise. */
const MIN_TEMPERATURE_GAP = 3;
/** Fan heat can lift the ratio a little over 100 %. Far beyond it, the temperatures are from different moments. */
const MAX_PLAUSIBLE_PERCENT = 110;

/** With `value` and `ageSeconds` both null, the metric was never received. */
export interface MetricStatus {
  value: MetricValue;
  unit: string | null;
  ageSeconds: number | null;
}

export interface VentilationStatus {
  metrics: Partial<Record<MetricName, MetricStatus>>;
  heatRecoveryPercent: number | null;
  filterDays: number | null;
  /** Null if the bridge does not report errors. */
  errors: UnitError[] | null;
}

/** A bridge that is silent has failed, and its result still carries the stored values. */
export type StatusResult = Result<VentilationStatus> | (Result<never> & { outcome: 'failed'; data: VentilationStatus });

export async function readVentilation(session: Session, listenMs = USUAL_LISTEN_MS): Promise<StatusResult[]> {
  const recalled = new Map<string, () => UnitState | undefined>();
  const results = await runJob(session, {
    capability: 'ventilation',
    async plan(ventilation, context, signal): Promise<Report<VentilationStatus>> {
      recalled.set(context.label, () => ventilation.recall?.());
      const status = describeState(await ventilation.read(listenMs, signal));
      const hasFault = status.errors?.some(({ isNotice }) => !isNotice);
      return { ...confirmed(status), ...(hasFault && { finding: true }) };
    },
  });
  return results.map((result) => {
    const earlier = result.outcome === 'failed' && recalled.get(result.device)?.();
    return earlier && Object.values(earlier.readings).some(Boolean)
      ? { ...result, data: describeState(earlier) }
      : result;
  });
}

export function describeState({ readings, errors }: UnitState, now = Date.now()): VentilationStatus {
  const metrics: VentilationStatus['metrics'] = {};
  for (const name of METRIC_NAMES.filter((known) => known in readings)) {
    const { value = null, heardAt = null } = readings[name] ?? {};
    const ageSeconds = heardAt === null ? null : Math.max(0, Math.round((now - heardAt) / 1000));
    metrics[name] = { value, unit: METRICS[name].unit, ageSeconds };
  }
  return {
    metrics,
    heatRecoveryPercent: heatRecovery(metrics),
    filterDays: numberOf(metrics.remaining_days_filter_replacement),
    errors: errors?.map(unitError) ?? null,
  };
}

function numberOf(metric: MetricStatus | undefined): number | null {
  return typeof metric?.value === 'number' ? metric.value : null;
}

/** How much of the gap between outdoor and room air the supply air has made up. */
function heatRecovery(metrics: VentilationStatus['metrics']): number | null {
  const outdoor = numberOf(metrics.outdoor_air_temp);
  const supply = numberOf(metrics.post_heater_temp_before);
  const extract = numberOf(metrics.extract_air_temp);
  if (outdoor === null || supply === null || extract === null) return null;
  if (numberOf(metrics.bypass_state) || Math.abs(extract - outdoor) < MIN_TEMPERATURE_GAP) return null;
  const percent = Math.round((100 * (supply - outdoor)) / (extract - outdoor));
  return percent >= 0 && percent <= MAX_PLAUSIBLE_PERCENT ? percent : null;
}
