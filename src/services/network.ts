import { confirmed, type Result } from '../core/outcome.js';
import type { NearbyNetwork, NetworkState } from '../drivers/capabilities/network.js';
import { runJob } from './run/runner.js';
import type { Session } from './session.js';

export function networkState(session: Session): Promise<Result<NetworkState>[]> {
  return runJob(session, { capability: 'network', plan: async (network) => confirmed(await network.state()) });
}

export function scanNetworks(session: Session): Promise<Result<{ networks: NearbyNetwork[] }>[]> {
  return runJob(session, {
    capability: 'network',
    plan: async (network) => confirmed({ networks: await network.scan() }),
  });
}

export function restartNetwork(session: Session): Promise<Result<{ downMs: number }>[]> {
  return runJob(session, { capability: 'network', plan: (network) => network.restart() });
}
