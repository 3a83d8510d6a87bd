import type { Logs } from '../capabilities/logs.js';
import { parseLog } from '../esphome/logs.js';
import { logs as nativeLogs } from '../esphome/native-only.js';
import type { Link } from '../link.js';
import { watchLastWill } from '../oxrs/events.js';
import { topicsOf } from '../oxrs/topics.js';

/** The native API has every level. A locked device has shut it, and publishes INFO and above on its log topic. */
export async function open(link: Link): Promise<Logs> {
  if (link.device.routes.api) return nativeLogs.open(link);
  return {
    async listen(_level, emit) {
      const broker = await link.broker();
      await link.shared(watchLastWill);
      const unsubscribe = await broker.subscribe(
        topicsOf(link.device).log,
        ({ payload, retain }) => {
          for (const line of parseLog(payload.toString())) emit(retain ? { ...line, retained: true } : line);
        },
        link.signal,
      );
      link.defer(unsubscribe);
    },
  };
}
