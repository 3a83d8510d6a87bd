import { sleep } from '../../core/async.js';
import { NO_DEADLINE } from '../../core/step.js';
import { metricEvent, type Ventilation } from '../capabilities/ventilation.js';
import type { DeviceContext } from '../context.js';
import { bridgeOf } from './bridge.js';
import { planCommand } from './send.js';
import { silence } from './topics.js';

/** The bridge has no last will, so only a long silence shows that it is offline. */
const GONE_AFTER_MS = 60_000;

/** Bridges that went silent in this run. They count as online again only when a value arrives. */
const gone = new Set<string>();

export function open(context: DeviceContext): Ventilation {
  const bridge = context.shared(bridgeOf);
  return {
    async read(listenMs, signal) {
      await bridge.signOfLife(signal);
      await context.step(signal, NO_DEADLINE, (signal) => sleep(listenMs, signal));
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
      const warning = gone.has(name) ? undefined : setTimeout(warn, context.timeoutMs);
      context.defer(() => [watchdog, warning].forEach(clearTimeout));
      bridge.onMeasurement((measurement) => {
        clearTimeout(warning);
        watchdog.refresh();
        emit(metricEvent(measurement));
      });
      await (gone.has(name) ? bridge.signOfLife(signal) : bridge.connect(signal));
      gone.delete(name);
    },
  };
}
