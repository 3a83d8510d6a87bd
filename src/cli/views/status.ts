import { formatDuration } from '../../core/duration.js';
import type { ErrorCode } from '../../core/errors.js';
import { count, printable } from '../../core/text.js';
import type { DeviceStatus, StatusResult } from '../../services/status/status.js';
import { printableCopy, style } from '../style.js';
import { table } from '../table.js';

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
  if (data.online) return outcome === 'sent' ? style.yellow('online, says broker') : style.green('online');
  if (data.asleep) return style.dim('asleep');
  if (data.overdue) return style.red('overdue');
  return style.red(error ? (FAILED_STATES[error.code] ?? 'error') : 'not asked');
}

function updateText({ updatePending, availableVersion }: DeviceStatus): string | null {
  if (updatePending === null) return null;
  return updatePending ? style.yellow(availableVersion ?? 'pending') : 'none';
}

export function statusTable(results: StatusResult[]): string {
  const rows = printableCopy(results).map((result) => {
    const { kind, firmware, rssi, uptimeSeconds, brokerLink } = result.data;
    const signal = rssi === null ? null : `${Math.round(rssi)} dBm`;
    const uptime = uptimeSeconds === null ? null : formatDuration(uptimeSeconds * 1000);
    const broker = brokerLink === 'disconnected' ? style.red(brokerLink) : brokerLink;
    const cells = [firmware.name ?? kind, firmware.version, signal, uptime, broker, updateText(result.data)];
    return [result.device, stateText(result), ...cells.map((cell) => cell ?? '-')];
  });
  const head = ['device', 'state', 'firmware', 'version', 'signal', 'uptime', 'broker', 'update'];
  const online = results.filter(({ data }) => data.online).length;
  const asleep = results.filter(({ data }) => data.asleep).length;
  const summary = `${online} of ${count(results.length, 'device')} online${asleep > 0 ? `, ${asleep} asleep` : ''}`;
  return `${table(head, rows)}\n${summary}\n`;
}

type Cell = string | number | boolean | null | undefined;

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
};

/**
 * An apostrophe keeps a spreadsheet from running text as a formula. One that splits at semicolons ignores our quotes,
 * so what follows a semicolon is guarded too.
 */
function csvCell(cell: Cell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  const text = printable(cell).replace(/(^|;)(?=[\s"]*[=+\-@])/g, "$1'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function statusCsv(results: StatusResult[]): string {
  const columns = Object.values(CSV_COLUMNS);
  const rows = results.map((result) => columns.map((column) => csvCell(column(result))));
  return [Object.keys(CSV_COLUMNS), ...rows].map((row) => `${row.join(',')}\n`).join('');
}

interface Gauge {
  help: string;
  /** Null produces no sample. */
  value(status: DeviceStatus): number | boolean | null;
  labels?(status: DeviceStatus): Record<string, string | null>;
}

const GAUGES: Record<string, Gauge> = {
  up: { help: 'Whether the device is online.', value: ({ online }) => online },
  info: {
    help: 'What the device is and runs.',
    value: () => 1,
    labels: ({ kind, firmware, address, mac, tags }) => ({
      kind,
      firmware: firmware.name,
      version: firmware.version,
      address,
      mac,
      tags: tags.join(','),
    }),
  },
  signal_dbm: { help: 'WiFi signal strength.', value: ({ rssi }) => rssi },
  uptime_seconds: { help: 'Time since the device booted.', value: ({ uptimeSeconds }) => uptimeSeconds },
  broker_connected: {
    help: 'Whether the device is connected to its MQTT broker.',
    value: ({ brokerLink }) => (brokerLink === null || brokerLink === 'none' ? null : brokerLink === 'connected'),
  },
  update_pending: { help: 'Whether a firmware update is available.', value: ({ updatePending }) => updatePending },
};

function labelsText(labels: Record<string, string | null>): string {
  const quote = (text: string | null): string => `"${printable(text ?? '').replace(/["\\]/g, '\\$&')}"`;
  return Object.entries(labels)
    .map(([name, text]) => `${name}=${quote(text)}`)
    .join(',');
}

/** The text format, with no timestamps: node_exporter refuses a file that has them. */
export function statusPrometheus(results: StatusResult[]): string {
  const family = ([suffix, gauge]: [string, Gauge]): string => {
    const name = `espctl_device_${suffix}`;
    const samples = results.map(({ device, data }) => {
      const value = gauge.value(data);
      return value === null ? '' : `${name}{${labelsText({ device, ...gauge.labels?.(data) })}} ${Number(value)}\n`;
    });
    return `# HELP ${name} ${gauge.help}\n# TYPE ${name} gauge\n${samples.join('')}`;
  };
  return Object.entries(GAUGES).map(family).join('');
}
