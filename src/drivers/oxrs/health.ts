import { asNumber, asObject } from '../../core/json.js';
import type { Health } from '../capabilities/health.js';
import type { DeviceContext } from '../context.js';
import { oxrsOf } from './client.js';

export function open(context: DeviceContext): Health {
  const client = context.shared(oxrsOf);
  return {
    async check(signal) {
      const payload = await client.adoptPayload(signal);
      const identity = { firmware: payload.firmware, mac: payload.mac ?? undefined };
      if (!client.hasHttp) return { ...identity, broker: 'connected', secondHand: true };
      const { broker, connected } = await client.brokerStatus(signal);
      // Only the bundled firmware reports these two.
      const rssi = asNumber(asObject(payload.raw.network).rssi);
      const uptimeSeconds = asNumber(asObject(payload.raw.system).uptimeSeconds);
      const otherwise = broker === undefined ? 'none' : 'disconnected';
      return { ...identity, rssi, uptimeSeconds, broker: connected ? 'connected' : otherwise };
    },
  };
}
