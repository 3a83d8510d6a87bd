import { asNumber, asObject } from '../../core/json.js';
import type { Health, HealthStatus } from '../capabilities/health.js';
import type { DeviceContext } from '../context.js';
import { oxrsOf } from './client.js';

export function open(context: DeviceContext): Health {
  const client = context.shared(oxrsOf);
  return {
    async check(signal: AbortSignal): Promise<HealthStatus> {
      const payload = await client.adoptPayload(signal);
      const identity = { firmware: payload.firmware, mac: payload.mac ?? undefined };
      if (!client.hasHttp) return { ...identity, broker: 'connected', secondHand: true };
      const { broker, connected } = await client.brokerStatus(signal);
      // Only the bundled firmware tells these two.
      const rssi = asNumber(asObject(payload.raw.network).rssi);
      const vitals = { ...identity, rssi, uptimeSeconds: asNumber(asObject(payload.raw.system).uptimeSeconds) };
      if (connected) return { ...vitals, broker: 'connected' };
      return { ...vitals, broker: broker === undefined ? 'none' : 'disconnected' };
    },
  };
}
