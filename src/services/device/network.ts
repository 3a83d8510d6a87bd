import { confirmed, type Result } from '../../core/outcome.js';
import type { NearbyNetwork, NetworkState } from '../../drivers/capabilities/network.js';
import { runJob } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';

export function networkState(session: Session): Promise<Result<NetworkState>[]> {
  return runJob(session, {
    capability: 'network',
    plan: async (network, _context, signal) => confirmed(await network.state(signal)),
  });
}

export function scanNetworks(session: Session): Promise<Result<{ networks: NearbyNetwork[] }>[]> {
  return runJob(session, {
    capability: 'network',
    plan: async (network, _context, signal) => confirmed({ networks: await network.scan(signal) }),
  });
}

export function restartNetwork(session: Session): Promise<Result<{ downMs: number }>[]> {
  return runJob(session, { capability: 'network', plan: (network, _context, signal) => network.restart(signal) });
}
