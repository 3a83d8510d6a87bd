import type { Health, Vitals } from '../capabilities/health.js';
import type { Link } from '../link.js';
import { oxrsOf } from './client.js';

export function open(link: Link): Health {
  const client = link.shared(oxrsOf);
  return {
    async check(): Promise<Vitals> {
      const payload = await client.adoptPayload();
      const identity = { firmware: payload.firmware, mac: payload.mac ?? undefined };
      if (!client.hasHttp) return { ...identity, broker: 'connected', secondHand: true };
      const { broker, connected } = await client.brokerStatus();
      if (connected) return { ...identity, broker: 'connected' };
      return { ...identity, broker: broker === undefined ? 'none' : 'disconnected' };
    },
  };
}
