import type { Mqtt } from '../capabilities/mqtt.js';
import type { Link } from '../link.js';
import { open as openOxrsMqtt } from '../oxrs/mqtt.js';

/** As on OXRS, except that the firmware ignores a retained command. */
export function open(link: Link): Mqtt {
  const oxrs = openOxrsMqtt(link);
  return { ...oxrs, replays: async () => (await oxrs.replays()).filter(({ settings }) => settings) };
}
