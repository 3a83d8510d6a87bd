import type { Json } from '../../core/json.js';
import type { Entity, Reading } from '../../drivers/capabilities/entities.js';
import type { DeviceEvent } from '../../drivers/capabilities/events.js';
import type { Alarm } from '../../drivers/capabilities/smoke.js';
import { METRIC_NAMES, METRICS, type MetricName } from '../../drivers/capabilities/ventilation-metrics.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { Task } from '../../runtime/task.js';
import { Directory } from '../proximity/directory.js';
import { describeState, USUAL_LISTEN_MS } from '../ventilation/status.js';

// Read-only entities for what a device reports through its other capabilities.

/** An entity with the means to read it. */
export interface EntityReader {
  entity: Entity;
  /** Set for one that the device does not list itself. */
  isDerived?: true;
  read(signal: AbortSignal): Promise<Reading>;
  /** The value in an event of the `events` capability, or undefined if the event is about something else. */
  valueIn?(event: DeviceEvent): Json | undefined;
  /** The same for a report of the `smoke` capability. */
  valueInAlarm?(alarm: Alarm): Json | undefined;
}

type Derive = (context: DeviceContext & Task, signal: AbortSignal) => Promise<EntityReader[]>;

const CLASS_BY_UNIT: Record<string, string> = {
  '°C': 'temperature',
  W: 'power',
  kWh: 'energy',
  'm³/h': 'volume_flow_rate',
  s: 'duration',
  d: 'duration',
};
const BY_ALARM_STATE = { alarm: 'on', clear: 'off', unknown: null } as const;

function entityOf(domain: string, name: string, { unit, deviceClass }: Partial<Entity> = {}): Entity {
  return {
    id: `${domain}/${name}`,
    domain,
    name,
    ...(unit && { unit }),
    ...(deviceClass && { deviceClass }),
    accepts: {},
  };
}

const flagAsState = (value: Json): Json => (typeof value === 'boolean' ? (value ? 'on' : 'off') : value);
const switchState = (value: Json): Json | undefined => (value === 'on' || value === 'off' ? value : undefined);

export const outputEntities: Derive = async (context, signal) => {
  const outputs = await context.use('outputs');
  return (await outputs.list(signal)).map((output) => {
    const { index, name } = output;
    let listed = 'state' in output ? output : undefined;
    return {
      entity: entityOf('switch', name ?? `Output ${index}`),
      async read(signal) {
        const { state } =
          listed ?? (await context.step(signal, context.timeoutMs, (step) => outputs.read(index, step)));
        listed = undefined;
        return { value: { on: 'on', off: 'off', pending: 'off', unknown: null }[state], index };
      },
      valueIn: (event) =>
        event.type === 'output' && event.name === String(index) ? switchState(event.value) : undefined,
    };
  });
};

export const lightEntities: Derive = async (context, signal) =>
  (await (await context.use('light')).list(signal)).map((light) => ({
    entity: entityOf('light', light.name),
    async read(signal) {
      const { state, ...look } = await light.read(signal);
      return { value: state === 'unknown' || look.coveredBy ? null : state, ...look };
    },
    valueIn: ({ type, name, value }) =>
      type === 'state' && `${name}/`.startsWith(`${light.name}/`) ? switchState(value) : undefined,
  }));

/** An input is known to be a smoke sensor only on a board that is made for alarms. It is named as in the native API. */
export const smokeEntities: Derive = async (context, signal) => {
  const smoke = await context.use('smoke');
  const alarms = await smoke.read(signal);
  return alarms.map(({ port, index, state }) => {
    const sharesPort = alarms.some((other) => other.port === port && other.index !== index);
    const name = smoke.isAlarmBoard ? `Port ${port}${sharesPort ? ` input ${index}` : ''}` : `Input ${index}`;
    return {
      entity: entityOf('binary_sensor', name, { deviceClass: smoke.isAlarmBoard ? 'smoke' : undefined }),
      read: async () => ({ value: BY_ALARM_STATE[state], port, index }),
      valueInAlarm: (alarm) => (alarm.index === index ? BY_ALARM_STATE[alarm.state] : undefined),
    };
  });
};

function metricEntity(name: MetricName): Entity {
  const { unit, parse } = METRICS[name];
  if (parse('true') === true) return entityOf('binary_sensor', name);
  const deviceClass = name.includes('humidity') ? 'humidity' : CLASS_BY_UNIT[unit ?? ''];
  return entityOf('sensor', name, { unit: unit ?? undefined, deviceClass });
}

export const ventilationEntities: Derive = async (context, signal) => {
  const { metrics } = describeState(await (await context.use('ventilation')).read(USUAL_LISTEN_MS, signal));
  return METRIC_NAMES.flatMap((name) => {
    const metric = metrics[name];
    if (!metric) return [];
    const reader: EntityReader = {
      entity: metricEntity(name),
      read: async () => ({ value: flagAsState(metric.value), ageSeconds: metric.ageSeconds }),
      valueIn: (event) => (event.type === 'metric' && event.name === name ? flagAsState(event.value) : undefined),
    };
    return [reader];
  });
};

/** One for each labelled MAC. A sensor that cannot be queried knows a state only from the next arrival or departure. */
export const presenceEntities: Derive = async (context, signal) => {
  const heard = context.has('rssi') ? (await (await context.use('rssi')).readStations(signal)).stations : undefined;
  return new Directory(context.session).labels().map(({ mac, label }) => {
    const station = heard?.find((one) => one.mac === mac);
    return {
      entity: entityOf('binary_sensor', label, { deviceClass: 'presence' }),
      read: async () => ({
        value: heard ? flagAsState(station?.present ?? false) : null,
        mac,
        ...(station && { rssi: station.rssi }),
      }),
      valueIn: ({ type, name }) =>
        name === mac && (type === 'arrive' || type === 'depart') ? flagAsState(type === 'arrive') : undefined,
    };
  });
};
