import { asNumber, asObject } from '../../core/json.js';
import type { Health, HealthStatus } from '../capabilities/health.js';
import type { DeviceContext } from '../context.js';
import { type OxrsClient, oxrsOf } from './client.js';
import { indexRange } from './io-board.js';
import type { AdoptPayload } from './payload.js';

/** What stock OXRS and the bundled firmware report in the same way. */
export async function healthFrom(
  payload: AdoptPayload,
  client: OxrsClient,
  signal: AbortSignal,
): Promise<HealthStatus> {
  const identity = { firmware: payload.firmware, mac: payload.mac ?? undefined };
  if (!client.hasHttp) return { ...identity, broker: 'connected', secondHand: true };
  const { broker, connected } = await client.brokerStatus(signal);
  // Only the bundled firmware reports these two.
  const rssi = asNumber(asObject(payload.raw.network).rssi);
  const uptimeSeconds = asNumber(asObject(payload.raw.system).uptimeSeconds);
  const otherwise = broker === undefined ? 'none' : 'disconnected';
  return { ...identity, rssi, uptimeSeconds, broker: connected ? 'connected' : otherwise };
}

/** The State Monitor and State Controller offer 16 indexes for each chip that they found at boot. */
function faultsIn({ configSchema }: AdoptPayload): string[] {
  const highest = (['inputs', 'outputs'] as const).flatMap((side) => indexRange(configSchema, side).last ?? []);
  return Math.max(...highest) === 0 ? ['The board found no I/O chip at boot, so it has no inputs or outputs.'] : [];
}

export function open(context: DeviceContext): Health {
  const client = context.shared(oxrsOf);
  return {
    async check(signal) {
      const payload = await client.adoptPayload(signal);
      return { ...(await healthFrom(payload, client, signal)), faults: faultsIn(payload) };
    },
  };
}
