import { asNumber, asObject } from '../../core/json.js';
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
      // Only the bundled firmware tells these two.
      const rssi = asNumber(asObject(payload.raw.network).rssi);
      const vitals = { ...identity, rssi, uptimeSeconds: asNumber(asObject(payload.raw.system).uptimeSeconds) };
      if (connected) return { ...vitals, broker: 'connected' };
      return { ...vitals, broker: broker === undefined ? 'none' : 'disconnected' };
    },
  };
}
