import type { Device } from '../../core/device.js';
import { type Entities, fullNameOf } from '../../drivers/capabilities/entities.js';
import { type AlarmState, isSmokeSensor } from '../../drivers/capabilities/smoke.js';
import { isCapable } from '../../runtime/select.js';

/** A smoke sensor that is an entity of its device, and not a port of an alarm board. */
export interface SmokeSensor {
  id: string;
  name: string;
  state: AlarmState;
}

/** What the record says, by the driver's `facts.hasSmokeSensors`. Undefined means that only the device can tell. */
export function hasSmokeSensors(device: Device): boolean | undefined {
  if (!isCapable(device, 'entities')) return false;
  const { hasSmokeSensors: fact } = device.facts;
  return typeof fact === 'boolean' ? fact : undefined;
}

export async function readSensors(entities: Entities, signal: AbortSignal): Promise<SmokeSensor[]> {
  const sensors = (await entities.list()).filter(isSmokeSensor);
  return Promise.all(
    sensors.map(async (sensor): Promise<SmokeSensor> => {
      const { value } = await entities.read(sensor, signal);
      const state = value === 'on' ? 'alarm' : value === 'off' ? 'clear' : 'unknown';
      return { id: sensor.id, name: fullNameOf(sensor), state };
    }),
  );
}
