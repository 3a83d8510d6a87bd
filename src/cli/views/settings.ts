import type { Json } from '../../core/json.js';
import { hasReport, type Result } from '../../core/outcome.js';
import { count, printable, shorten } from '../../core/text.js';
import type { SettingsChanged, ShownChange } from '../../services/config/change.js';
import type { ResultsView } from '../output.js';
import { style, toJson } from '../style.js';

const valueText = (value: Json | undefined): string =>
  value === undefined ? style.dim('(not set)') : shorten(JSON.stringify(value), 200);

export function changeLine({ key, from, to }: ShownChange): string {
  return `${key}: ${valueText(from)} → ${valueText(to)}`;
}

export function changesText({ changes }: SettingsChanged): string {
  const head = changes.length === 0 ? 'no setting differs' : `${count(changes.length, 'change')} stored`;
  return [head, ...changes.map(changeLine)].join('\n');
}

/** Shows one device's document as JSON that can be saved as a file, and those of several under their names. */
export function documentsView<T>(results: Result<T>[]): ResultsView<T> {
  // From the results themselves: in a view's copies a line break inside a value would not survive the round trip.
  const reported = results.filter(hasReport);
  const all = Object.fromEntries(reported.map(({ device, data }) => [printable(device), data]));
  return { whole: () => toJson(results.length === 1 ? reported[0]?.data : all, 2) };
}
