import { sameLabel } from '../../core/device.js';
import type { Json } from '../../core/json.js';
import { hasState } from '../../drivers/capabilities/entities.js';
import type { DeviceEvent } from '../../drivers/capabilities/events.js';
import { matchEntities } from '../entity/find.js';
import type { EntityReader } from '../entity/readers.js';
import type { Condition } from '../watch/condition.js';

export type Sample = Pick<DeviceEvent, 'name' | 'value' | 'unit'>;

/** A test of a device's readings. */
export interface Rule {
  name: string;
  /** Left out for an alarm, which is found by its device class. */
  condition?: Condition;
  /** Picks its entities from all that a device has. */
  pick(readers: EntityReader[]): EntityReader[];
  /** Undefined for a value that says nothing. */
  judge(value: Json): boolean | undefined;
  describe(sample: Sample, holds: boolean): string;
}

function alarmRule(name: string, deviceClass = name): Rule {
  return {
    name,
    pick: (readers) =>
      readers.filter(({ entity }) => entity.domain === 'binary_sensor' && entity.deviceClass === deviceClass),
    judge: (value) => (value === 'on' || value === 'off' ? value === 'on' : undefined),
    describe(sample, holds) {
      const place = /^Port \d/.test(sample.name) ? `on ${sample.name.toLowerCase()}` : `from "${sample.name}"`;
      return `${name.replace('_', ' ')} alarm ${place}${holds ? '' : ' has ended'}`;
    },
  };
}

/** By Home Assistant's device classes. */
export const ALARM_RULES = [
  alarmRule('smoke'),
  alarmRule('gas'),
  alarmRule('carbon_monoxide'),
  alarmRule('leak', 'moisture'),
];

/** A name that several entities share means them all, since it is better to raise one alert too many. */
function pickNamed(readers: EntityReader[], { type, name }: Condition): EntityReader[] {
  const named = readers.filter(({ entity, isDerived, valueIn }) => {
    // An output goes by its index in events, and by a name as an entity.
    if (type === 'output' && isDerived && valueIn?.({ type, name, value: 'on' }) !== undefined) return true;
    return hasState(entity) && matchEntities([entity], name).length > 0;
  });
  if (named.length > 0 || !sameLabel(name, 'light')) return named;
  return readers.filter(({ entity }) => entity.domain === 'light');
}

export function conditionRule(condition: Condition): Rule {
  return {
    name: condition.text,
    condition,
    pick: (readers) => pickNamed(readers, condition),
    judge: (value) => (condition.canJudge(value) ? condition.accepts(value) : undefined),
    describe({ name, value, unit }, holds) {
      const reading = [typeof value === 'string' ? value : JSON.stringify(value), ...(unit ? [unit] : [])].join(' ');
      return `${name} is ${reading}, which ${holds ? 'meets' : 'no longer meets'} ${condition.text}`;
    },
  };
}
