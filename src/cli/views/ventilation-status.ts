import { formatDuration } from '../../core/duration.js';
import { METRIC_GROUPS, METRICS, type MetricName } from '../../drivers/capabilities/ventilation-metrics.js';
import type { MetricStatus, VentilationStatus } from '../../services/ventilation/status.js';
import { style } from '../style.js';
import { columns } from '../table.js';
import { metricText } from './ventilation.js';

/** Younger than this, a value is simply current. */
const CURRENT_SECONDS = 5;
const SIDE_WIDTH = 18;
const CORE_WIDTH = 15;

const isKnown = (metric: MetricStatus | undefined): metric is MetricStatus =>
  metric !== undefined && (metric.value !== null || metric.ageSeconds !== null);

/** The first line is a summary, fit to follow the device's name. */
export function statusText(status: VentilationStatus, withPicture: boolean): string {
  const errors = (status.errors ?? []).map(({ code, text, isNotice }) =>
    isNotice ? style.yellow(`Notice ${code}: ${text}`) : style.red(`Error ${code}: ${text}`),
  );
  const picture = withPicture ? ['', ...airflow(status)] : [];
  return [summary(status), ...errors, ...picture, columns(metricRows(status))].join('\n');
}

function shown({ metrics }: VentilationStatus, name: MetricName): string | undefined {
  const metric = metrics[name];
  return isKnown(metric) ? metricText(name, metric.value, metric.unit) : undefined;
}

function summary(status: VentilationStatus): string {
  const { heatRecoveryPercent, filterDays } = status;
  return [
    `level ${shown(status, 'fan_speed') ?? 'unknown'}`,
    `heat recovery ${heatRecoveryPercent === null ? 'unknown' : `${heatRecoveryPercent} %`}`,
    `filter ${filterDays === null ? 'unknown' : `${filterDays} days`}`,
  ].join(', ');
}

function metricRows(status: VentilationStatus): string[][] {
  return Object.entries(METRIC_GROUPS).flatMap(([group, members]) => [
    [],
    [style.bold(group)],
    ...(Object.keys(members) as MetricName[])
      .filter((name) => status.metrics[name])
      .map((name) => [
        `  ${METRICS[name].label}`,
        shown(status, name) ?? style.dim('unknown'),
        style.dim(ageText(status.metrics[name])),
      ]),
  ]);
}

function ageText(metric: MetricStatus | undefined): string {
  if (!isKnown(metric)) return '';
  if (metric.ageSeconds === null) return 'age unknown';
  return metric.ageSeconds < CURRENT_SECONDS ? 'now' : `${formatDuration(metric.ageSeconds * 1000)} ago`;
}

/** The two streams of air through the heat exchanger: outdoors on the left, the rooms on the right. */
function airflow(status: VentilationStatus): string[] {
  const value = (name: MetricName): string => shown(status, name) ?? '?';
  const centred = (text: string): string => text.padStart((CORE_WIDTH + text.length) / 2).padEnd(CORE_WIDTH);
  const row = (left: string, arrow: string, core: string, right: string): string =>
    `${left.padStart(SIDE_WIDTH)} ${arrow}│${centred(core)}│${arrow} ${right}`.trimEnd();
  const edge = (left: string, right: string): string =>
    `${' '.repeat(SIDE_WIDTH + 4)}${left}${'─'.repeat(CORE_WIDTH)}${right}`;
  return [
    edge('┌', '┐'),
    row(
      `outdoor ${value('outdoor_air_temp')}`,
      style.cyan('──▶'),
      value('supply_fan_flow'),
      `supply ${value('post_heater_temp_before')}`,
    ),
    row('', '   ', `bypass ${value('bypass_state')}`, ''),
    row(
      `exhaust ${value('exhaust_air_temp')}`,
      style.yellow('◀──'),
      value('exhaust_fan_flow'),
      `extract ${value('extract_air_temp')}`,
    ),
    edge('└', '┘'),
  ];
}
