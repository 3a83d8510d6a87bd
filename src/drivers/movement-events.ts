import type { Events } from './capabilities/events.js';
import type { Link } from './link.js';

/** The `events` of any proximity sensor: its arrivals and departures. */
export async function open(link: Link): Promise<Events> {
  const proximity = await link.use('proximity');
  return {
    canShare: link.device.routes.mqtt !== undefined,
    listen: (emit, group) =>
      proximity.listen(({ type, mac, ...data }) => emit({ type, name: mac, value: type === 'arrive', data }), group),
  };
}
