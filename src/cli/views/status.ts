import { formatDuration } from '../../core/duration.js';
import type { ErrorCode } from '../../core/errors.js';
import { count } from '../../core/text.js';
import type { DeviceStatus, StatusResult } from '../../services/status/status.js';
import { type Cell, toCsv } from '../csv.js';
import { printableCopy, style } from '../style.js';
import { fits, fittedColumns, table } from '../table.js';
import { wrapFor } from '../wrap.js';

const FAILED_STATES: Partial<Record<ErrorCode, string>> = {
  UNREACHABLE: 'offline',
  CONNECTION_LOST: 'offline',
  TIMEOUT: 'no answer',
  BROKER_UNREACHABLE: 'broker down',
  AUTH_REQUIRED: 'locked',
  AUTH_FAILED: 'locked',
  WRONG_DEVICE: 'moved',
};

function stateText({ data, error, outcome }: StatusResult): string {
  if (data.faults.length > 0) return style.red(`online, ${count(data.faults.length, 'fault')}`);
  if (data.online) return outcome === 'sent' ? style.yellow('online, says broker') : style.green('online');
  if (data.asleep) return style.dim('asleep');
  if (data.overdue) return style.red('overdue');
  return style.red(error ? (FAILED_STATES[error.code] ?? 'error') : 'not asked');
}

function updateText({ updatePending, availableVersion }: DeviceStatus): string | null {
  if (updatePending === null) return null;
  return updatePending ? style.yellow(availableVersion ?? 'pending') : 'none';
}

/** Columns that appear only when some device has a value for them. */
const OCCASIONAL_COLUMNS: Record<string, (status: DeviceStatus) => string | null> = {
  // Without a project, the firmware's version is already ESPHome's.
  ESPHome: ({ esphomeVersion, firmware }) => (esphomeVersion === firmware.version ? null : esphomeVersion),
  built: ({ buildTime }) => buildTime?.replace(/:\d\d [+-]\d{4}$/, '') ?? null,
  'last reset': ({ resetReason }) => resetReason,
  'last seen': ({ lastSeen }) => lastSeen && `${formatDuration(Math.max(0, Date.now() - Date.parse(lastSeen)))} ago`,
};

const COLUMNS = ['device', 'state', 'firmware', 'version', 'signal', 'uptime', 'broker', 'update'];

/** On a narrow terminal the occasional columns get a table of their own, with the devices that have a value. */
function tables(head: string[], rows: string[][]): string {
  if (head.length === COLUMNS.length || fits(head, rows)) return table(head, rows);
  const usual = (row: string[]): string[] => row.slice(0, COLUMNS.length);
  const others = (row: string[]): string[] => row.toSpliced(1, COLUMNS.length - 1);
  const withValues = rows.filter((row) => row.slice(COLUMNS.length).some((cell) => cell !== '-'));
  const second = fittedColumns([
    others(head).map((title) => style.bold(title.toUpperCase())),
    ...withValues.map(others),
  ]);
  return `${table(usual(head), rows.map(usual))}\n\n${second}\n`;
}

export function statusTable(results: StatusResult[]): string {
  const shown = printableCopy(results);
  const occasional = Object.entries(OCCASIONAL_COLUMNS).filter(([, cellOf]) => shown.some(({ data }) => cellOf(data)));
  const rows = shown.map((result) => {
    const { kind, firmware, rssi, uptimeSeconds, brokerLink } = result.data;
    const signal = rssi === null ? null : `${Math.round(rssi)} dBm`;
    const uptime = uptimeSeconds === null ? null : formatDuration(uptimeSeconds * 1000);
    const broker = brokerLink === 'disconnected' ? style.red(brokerLink) : brokerLink;
    const cells = [firmware.name ?? kind, firmware.version, signal, uptime, broker, updateText(result.data)];
    cells.push(...occasional.map(([, cellOf]) => cellOf(result.data)));
    return [result.device, stateText(result), ...cells.map((cell) => cell ?? '-')];
  });
  const head = [...COLUMNS, ...occasional.map(([title]) => title)];
  const faults = shown.flatMap(({ device, data }) =>
    data.faults.map((fault) => `${wrapFor(process.stdout, `${style.red('!')} ${style.bold(device)}: ${fault}`)}\n`),
  );
  const online = results.filter(({ data }) => data.online).length;
  const asleep = results.filter(({ data }) => data.asleep).length;
  const summary = `${online} of ${count(results.length, 'device')} online${asleep > 0 ? `, ${asleep} asleep` : ''}`;
  return `${tables(head, rows)}\n${faults.join('')}${summary}\n`;
}

const CSV_COLUMNS: Record<string, (result: StatusResult) => Cell> = {
  device: ({ device }) => device,
  online: ({ data }) => data.online,
  kind: ({ data }) => data.kind,
  address: ({ data }) => data.address,
  mac: ({ data }) => data.mac,
  tags: ({ data }) => data.tags.join(','),
  firmware: ({ data }) => data.firmware.name,
  version: ({ data }) => data.firmware.version,
  rssi: ({ data }) => data.rssi,
  uptime_seconds: ({ data }) => data.uptimeSeconds,
  broker_link: ({ data }) => data.brokerLink,
  update_pending: ({ data }) => data.updatePending,
  error: ({ error }) => error?.code,
  asleep: ({ data }) => data.asleep,
  last_seen: ({ data }) => data.lastSeen,
  reset_reason: ({ data }) => data.resetReason,
  faults: ({ data }) => data.faults.join(' '),
  esphome_version: ({ data }) => data.esphomeVersion,
  build_time: ({ data }) => data.buildTime,
};

export const statusCsv = (results: StatusResult[]): string => toCsv(CSV_COLUMNS, results);
