import type { Events } from './capabilities/events.js';
import type { DeviceContext } from './context.js';

/** The `events` of any proximity sensor: its arrivals and departures. */
export async function open(context: DeviceContext): Promise<Events> {
  const proximity = await context.use('proximity');
  return {
    canShare: context.device.routes.mqtt !== undefined,
    listen: (emit, signal, group) =>
      proximity.listen(
        ({ type, mac, ...data }) => emit({ type, name: mac, value: type === 'arrive', data }),
        signal,
        group,
      ),
  };
}
