import type { Message } from '../../protocols/mqtt/broker.js';
import type { Events } from '../capabilities/events.js';
import { metricEvent } from '../capabilities/ventilation.js';
import { subscribeToEvents } from '../event-topic.js';
import type { Link } from '../link.js';
import { bridgeOf } from './bridge.js';
import { measurementIn } from './topics.js';

export async function open(link: Link): Promise<Events> {
  const ventilation = await link.use('ventilation');
  const { memory, prefix } = link.shared(bridgeOf);
  return {
    canShare: true,
    async listen(emit, group) {
      if (group === undefined) return ventilation.listen(emit);
      const onOurs = (message: Message): void => {
        const measurement = measurementIn(message);
        for (const believed of measurement ? memory.hear(measurement) : []) emit(metricEvent(believed));
      };
      await subscribeToEvents(link, `${prefix}/+`, onOurs, group);
      // Each worker still hears every value: the level decides what is believed, and a silence that the bridge is gone.
      await ventilation.listen(() => {});
    },
  };
}
