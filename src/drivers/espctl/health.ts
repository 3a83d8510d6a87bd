import { asObject, asString } from '../../core/json.js';
import type { Health } from '../capabilities/health.js';
import type { DeviceContext } from '../context.js';
import { oxrsOf } from '../oxrs/client.js';
import { healthFrom } from '../oxrs/health.js';
import { espctlOf } from './client.js';
import { canReportFaults, faultsIn, hiddenFaultsIn, SAFE_MODE } from './faults.js';

export function open(context: DeviceContext): Health {
  const client = context.shared(oxrsOf);
  return {
    async check(signal) {
      const payload = await client.adoptPayload(signal);
      const { secondHand, ...health } = await healthFrom(payload, client, signal);
      const { safeMode, features } = asObject(payload.raw.espctl);
      // A retained message proves nothing, but unlike stock OXRS this firmware answers on its broker.
      const needsState = secondHand || (!safeMode && canReportFaults(asObject(features)));
      const state = needsState ? await context.shared(espctlOf).state(signal) : {};
      const resetReason = asString(asObject(payload.raw.system).resetReason);
      // With no feature running, every other fault is hidden.
      if (safeMode) return { ...health, resetReason, faults: [SAFE_MODE], hiddenFaults: [''] };
      return { ...health, resetReason, faults: faultsIn(state), hiddenFaults: hiddenFaultsIn(state) };
    },
  };
}
