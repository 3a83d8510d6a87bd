import type { Logs } from '../capabilities/logs.js';
import type { DeviceContext } from '../context.js';
import { parseLog } from '../esphome/logs.js';
import { logs as nativeLogs } from '../esphome/native-only.js';
import { watchLastWill } from '../oxrs/events.js';
import { topicsOf } from '../oxrs/topics.js';

/** The native API has every level. A locked device has closed it, and publishes INFO and above on its log topic. */
export async function open(context: DeviceContext): Promise<Logs> {
  if (context.device.routes.api) return nativeLogs.open(context);
  return {
    async listen(_level, emit, signal) {
      const broker = await context.broker(signal);
      await context.shared(watchLastWill);
      const unsubscribe = await broker.subscribe(
        topicsOf(context.device).log,
        ({ payload, retain }) => {
          for (const line of parseLog(payload.toString())) emit(retain ? { ...line, retained: true } : line);
        },
        signal,
      );
      context.defer(unsubscribe);
    },
  };
}
