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
      const onOurs = (message: Message): void => {
        const measurement = measurementIn(message);
        for (const believed of measurement ? memory.hear(measurement) : []) emit(metricEvent(believed));
      };
      await subscribeToEvents(context, `${prefix}/+`, onOurs, signal, group);
      // Each worker still hears every value: the level decides what is believed, and a silence that the bridge is gone.
      await ventilation.listen(() => {}, signal);
    },
  };
}
