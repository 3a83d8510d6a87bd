import { sleep } from '../../core/async.js';
import { metricEvent, type Ventilation } from '../capabilities/ventilation.js';
import type { DeviceContext } from '../context.js';
import { bridgeOf } from './bridge.js';
import { planCommand } from './send.js';
import { silence } from './topics.js';

/** The bridge has no will, so only a silence this long tells that it has gone. */
const GONE_AFTER_MS = 60_000;

/** The bridges that fell silent in this run. Such a one is back only when it is heard, not when we have subscribed. */
const gone = new Set<string>();

export function open(context: DeviceContext): Ventilation {
  const bridge = context.shared(bridgeOf);
  return {
    async read(listenMs, signal) {
      await bridge.signOfLife(signal);
      context.allow(signal, listenMs + context.timeoutMs);
      await sleep(listenMs, signal);
      return bridge.memory.state;
    },

    recall: () => bridge.memory.state,

    send: (command, signal) => planCommand(context, command, signal),

    async listen(emit, signal) {
      const { name } = context.device;
      const watchdog = setTimeout(() => {
        gone.add(name);
        context.lose(silence(bridge.prefix));
      }, GONE_AFTER_MS);
      const warn = (): void => context.warn(`${silence(bridge.prefix).message} Still listening.`);
      const doubt = gone.has(name) ? undefined : setTimeout(warn, context.timeoutMs);
      context.defer(() => [watchdog, doubt].forEach(clearTimeout));
      bridge.onMeasurement((measurement) => {
        clearTimeout(doubt);
        watchdog.refresh();
        emit(metricEvent(measurement));
      });
      await (gone.has(name) ? bridge.signOfLife(signal) : bridge.connect(signal));
      gone.delete(name);
    },
  };
}
