import type { Stamped } from '../../core/events.js';
import type { DeviceEvent } from '../../drivers/capabilities/events.js';
import { clock } from '../output.js';
import { style } from '../style.js';

export function valueText({ value, unit }: Pick<DeviceEvent, 'value' | 'unit'>): string {
  if (value === null) return 'unknown';
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return unit ? `${text} ${unit}` : text;
}

export function eventLine(event: Stamped<DeviceEvent>): string {
  const { time, device, type, name } = event;
  const value = type === 'arrive' || type === 'depart' ? '' : ` ${valueText(event)}`;
  return `${clock(time)} ${style.bold(device)} ${style.dim(type)} ${name}${value}`;
}
