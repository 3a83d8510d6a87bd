import type { Mqtt } from '../capabilities/mqtt.js';
import type { DeviceContext } from '../context.js';
import { open as openOxrsMqtt } from '../oxrs/mqtt.js';

/** As on OXRS, except that the firmware ignores a retained command. */
export function open(context: DeviceContext): Mqtt {
  const oxrs = openOxrsMqtt(context);
  return { ...oxrs, replays: async (signal) => (await oxrs.replays(signal)).filter(({ settings }) => settings) };
}
