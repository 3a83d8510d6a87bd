import { Gauge, Registry } from 'prom-client';
import { printable } from '../../core/text.js';
import type { HealthStatus } from '../../drivers/capabilities/health.js';
import type { DeviceStatus } from '../status/status.js';
import type { DeviceMetrics } from './metrics.js';

export const CONTENT_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;

export type Presumption = Pick<HealthStatus, 'isPresumed'>;

/** Adds a sample for the current device. Null adds none. */
type AddSample = (value: number | boolean | null, labels?: Record<string, string | null>) => void;

interface Family<Data> {
  help: string;
  /** Besides `device`. */
  labels?: string[];
  collect(data: Data, add: AddSample): void;
}

const DEVICE_FAMILIES: Record<string, Family<DeviceStatus & Presumption>> = {
  espctl_device_up: {
    help: 'Whether the device is online.',
    collect: ({ online, isPresumed }, add) => add(isPresumed ? null : online),
  },
  espctl_device_info: {
    help: 'What the device is and runs.',
    labels: ['kind', 'firmware', 'version', 'address', 'mac', 'tags'],
    collect: ({ kind, firmware, address, mac, tags }, add) =>
      add(1, { kind, firmware: firmware.name, version: firmware.version, address, mac, tags: tags.join(',') }),
  },
  espctl_device_signal_dbm: { help: 'WiFi signal strength.', collect: ({ rssi }, add) => add(rssi) },
  espctl_device_uptime_seconds: {
    help: 'Time since the device booted.',
    collect: ({ uptimeSeconds }, add) => add(uptimeSeconds),
  },
  espctl_device_broker_connected: {
    help: 'Whether the device is connected to its MQTT broker.',
    collect: ({ brokerLink }, add) =>
      add(brokerLink === null || brokerLink === 'none' ? null : brokerLink === 'connected'),
  },
  espctl_device_update_pending: {
    help: 'Whether a firmware update is available.',
    collect: ({ updatePending }, add) => add(updatePending),
  },
  espctl_device_asleep: {
    help: 'Whether the device is in deep sleep, and not overdue.',
    collect: ({ asleep }, add) => add(asleep),
  },
  espctl_device_last_seen_timestamp_seconds: {
    help: 'When a device that is not online last answered.',
    collect: ({ lastSeen }, add) => add(lastSeen === null ? null : Math.floor(Date.parse(lastSeen) / 1000)),
  },
  espctl_device_faults: {
    help: 'How many faults the device reports.',
    collect: ({ online, faults }, add) => add(online ? faults.length : null),
  },
  espctl_device_fault: {
    help: 'A fault that the device reports.',
    labels: ['fault'],
    collect({ faults }, add) {
      for (const fault of faults) add(1, { fault });
    },
  },
};

const ENTITY_FAMILIES: Record<string, Family<DeviceMetrics>> = {
  espctl_entity_value: {
    help: 'The value of an entity; 1 for on and 0 for off.',
    labels: ['entity', 'domain', 'unit', 'device_class'],
    collect({ readings }, add) {
      for (const { value, entity, domain, unit, deviceClass } of readings) {
        add(value, { entity, domain, unit, device_class: deviceClass });
      }
    },
  },
  espctl_entity_attribute: {
    help: 'Another number of an entity, such as its brightness or current temperature.',
    labels: ['entity', 'domain', 'attribute'],
    collect({ readings }, add) {
      for (const { attributes, entity, domain } of readings) {
        for (const [attribute, value] of Object.entries(attributes)) add(value, { entity, domain, attribute });
      }
    },
  },
};

type Devices<Data> = readonly { device: string; data: Data }[];

/** The library's working data is many times the size of its text. In small batches it is cheap to collect. */
const BATCH_DEVICES = 20;
const HEADER = /^# HELP .*\n# TYPE .*/;

function familyText<Data>(
  name: string,
  { help, labels = [], collect }: Family<Data>,
  devices: Devices<Data>,
): Promise<string> {
  // A new registry each time, so that no sample outlives its reading.
  const registry = new Registry();
  const gauge = new Gauge({ name, help, labelNames: ['device', ...labels], registers: [registry] });
  for (const { device, data } of devices) {
    collect(data, (value, given) => {
      if (value === null) return;
      const all: Record<string, string> = { device: printable(device) };
      for (const label of labels) all[label] = printable(given?.[label] ?? '');
      gauge.set(all, Number(value));
    });
  }
  return registry.getSingleMetricAsString(name);
}

/** Prometheus's text format, with no timestamps: node_exporter refuses a file that has them. */
async function textOf<Data>(families: Record<string, Family<Data>>, devices: Devices<Data>): Promise<string> {
  const parts: string[] = [];
  for (const [name, family] of Object.entries(families)) {
    parts.push(await familyText(name, family, []));
    for (let at = 0; at < devices.length; at += BATCH_DEVICES) {
      parts.push((await familyText(name, family, devices.slice(at, at + BATCH_DEVICES))).replace(HEADER, ''));
    }
    parts.push('\n');
  }
  return parts.join('');
}

export const statusText = (devices: Devices<DeviceStatus>): Promise<string> => textOf(DEVICE_FAMILIES, devices);

export const metricsText = (devices: Devices<DeviceMetrics & Presumption>): Promise<string> =>
  textOf({ ...DEVICE_FAMILIES, ...ENTITY_FAMILIES }, devices);
