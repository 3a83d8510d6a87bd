import type { Device } from '../../core/device.js';
import { asArray, asNumber, asObject, type JsonObject } from '../../core/json.js';
import { channelOf } from '../capabilities/smoke.js';
import { sd16Index, sd16Port } from './io-board.js';

/** What switching an output on does to the alarm that it is known to be wired to. It completes "This will …". */
export function alarmEffectOfOutput(device: Device, index: number): string | undefined {
  const port = sd16Port(index);
  const purpose = (['test', 'hush'] as const).find((one) => {
    const channel = channelOf(device, one);
    return channel && sd16Index(port, channel) === index;
  });
  return purpose && `${purpose === 'test' ? 'sound' : 'hush'} the alarm on port ${port} of ${device.name}`;
}

/** The same for a raw OXRS command. */
export function alarmEffectOfCommand(device: Device, { outputs }: JsonObject): string | undefined {
  return asArray(outputs)
    .map(asObject)
    .filter(({ command }) => command === 'on' || command === 'pulse')
    .map(({ index }) => alarmEffectOfOutput(device, asNumber(index) ?? 0))
    .find(Boolean);
}
