import { sleep } from '../../core/async.js';
import { metricEvent, type Ventilation } from '../capabilities/ventilation.js';
import type { Link } from '../link.js';
import { bridgeOf } from './bridge.js';
import { planCommand } from './send.js';
import { silence } from './topics.js';

/** The bridge has no will, so only a silence this long tells that it has gone. */
const GONE_AFTER_MS = 60_000;

/** The bridges that fell silent in this run. Such a one is back only when it is heard, not when we have subscribed. */
const gone = new Set<string>();

export function open(link: Link): Ventilation {
  const bridge = link.shared(bridgeOf);
  return {
    async read(listenMs) {
      await bridge.signOfLife();
      link.allow(listenMs + link.timeoutMs);
      await sleep(listenMs, link.signal);
      return bridge.memory.state;
    },

    recall: () => bridge.memory.state,

    send: (command) => planCommand(link, command),

    async listen(emit) {
      const { name } = link.device;
      const watchdog = setTimeout(() => {
        gone.add(name);
        link.lose(silence(bridge.prefix));
      }, GONE_AFTER_MS);
      const warn = (): void => link.warn(`${silence(bridge.prefix).message} Still listening.`);
      const doubt = gone.has(name) ? undefined : setTimeout(warn, link.timeoutMs);
      link.defer(() => [watchdog, doubt].forEach(clearTimeout));
      bridge.onMeasurement((measurement) => {
        clearTimeout(doubt);
        watchdog.refresh();
        emit(metricEvent(measurement));
      });
      await (gone.has(name) ? bridge.signOfLife() : bridge.connect());
      gone.delete(name);
    },
  };
}
