import type { Message } from '../../protocols/mqtt/broker.js';
import type { Events } from '../capabilities/events.js';
import { metricEvent } from '../capabilities/ventilation.js';
import type { DeviceContext } from '../context.js';
import { subscribeToEvents } from '../event-topic.js';
import { bridgeOf } from './bridge.js';
import { measurementIn } from './topics.js';

export async function open(context: DeviceContext): Promise<Events> {
  const ventilation = await context.use('ventilation');
  const { memory, prefix } = context.shared(bridgeOf);
  return {
    canShare: true,
    async listen(emit, signal, group) {
      if (group === undefined) return ventilation.listen(emit, signal);
      const onMessage = (message: Message): void => {
        const measurement = measurementIn(message);
        for (const accepted of measurement ? memory.hear(measurement) : []) emit(metricEvent(accepted));
      };
      await subscribeToEvents(context, `${prefix}/+`, onMessage, signal, group);
      // Each worker still receives every value, to know the level and to notice when the bridge goes silent.
      await ventilation.listen(() => {}, signal);
    },
  };
}
