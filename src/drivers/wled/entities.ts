import { asArray, asNumber, asObject, asString, type Json, type JsonObject } from '../../core/json.js';
import { confirmed } from '../../core/outcome.js';
import type { Entities, Entity } from '../capabilities/entities.js';
import type { DeviceContext } from '../context.js';
import { expectApplied } from './compare.js';
import { describeRequest, wledOf } from './device.js';
import type { Snapshot } from './snapshot.js';

/** Where each switch is in the state. */
const SWITCHES: Record<string, [group: string, key: string]> = {
  Nightlight: ['nl', 'on'],
  'Sync send': ['udpn', 'send'],
};
const CLASS_BY_UNIT: Record<string, string> = {
  '°C': 'temperature',
  '°F': 'temperature',
  hPa: 'pressure',
  lx: 'illuminance',
  mA: 'current',
  A: 'current',
  V: 'voltage',
  W: 'power',
};

export interface EntityValue {
  entity: Entity;
  value: Json;
}

function sensor(name: string, value: number, unit: string | undefined): EntityValue {
  const deviceClass = unit && Object.hasOwn(CLASS_BY_UNIT, unit) ? CLASS_BY_UNIT[unit] : undefined;
  const details = { ...(unit && { unit }), ...(deviceClass && { deviceClass }) };
  return { entity: { id: `sensor/${name}`, domain: 'sensor', name, ...details, accepts: {} }, value };
}

/** A usermod reports `[value, unit]` for the info page, where it may also put text and buttons. */
function usermodSensors(reports: JsonObject): EntityValue[] {
  return Object.entries(reports).flatMap(([name, report]) => {
    const [value, unit] = asArray(report);
    const isReading = typeof value === 'number' && !`${name}${asString(unit)}`.includes('<');
    return isReading ? [sensor(name, value, asString(unit)?.trim())] : [];
  });
}

/** The switches and sensors. The lights are entities through their own capability. */
export function entitiesIn({ state, info }: Snapshot): EntityValue[] {
  const switches = Object.entries(SWITCHES).map(([name, [group, key]]): EntityValue => {
    const accepts: Entity['accepts'] = { value: { type: 'choice', options: ['on', 'off'] } };
    const value = asObject(state[group])[key] ? 'on' : 'off';
    return { entity: { id: `switch/${name}`, domain: 'switch', name, accepts }, value };
  });
  const { pwr, maxpwr } = asObject(info.leds);
  // WLED estimates the current only while it limits it.
  const current = maxpwr ? asNumber(pwr) : undefined;
  return [
    ...switches,
    ...(current === undefined ? [] : [sensor('Estimated current', current, 'mA')]),
    ...usermodSensors(asObject(info.u)),
  ];
}

export async function open(context: DeviceContext, signal: AbortSignal): Promise<Entities> {
  const wled = context.shared(wledOf);
  const valueIn = ({ id }: Entity, snapshot: Snapshot): Json =>
    entitiesIn(snapshot).find(({ entity }) => entity.id === id)?.value ?? null;
  const first = await wled.read(signal);
  let reading: Promise<Snapshot> | undefined;
  return {
    list: async () => entitiesIn(first).map(({ entity }) => entity),
    async read(entity, signal) {
      // Entities that are read together share one request.
      reading ??= wled.read(signal).finally(() => (reading = undefined));
      return { value: valueIn(entity, await reading) };
    },
    prepare(entity, { value }) {
      const [group = '', key = ''] = SWITCHES[entity.name] ?? [];
      const request = { [group]: { [key]: value === 'on' } };
      return {
        sends: [describeRequest(request)],
        isStateTrusted: true,
        async perform(_isDone, signal) {
          const after = await wled.send(request, signal);
          expectApplied(request, after);
          return confirmed({ value: valueIn(entity, after) });
        },
      };
    },
  };
}
