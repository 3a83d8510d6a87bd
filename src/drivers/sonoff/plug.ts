import { mapPlan } from '../../core/outcome.js';
import type { Plug } from '../capabilities/proximity.js';
import type { DeviceContext } from '../context.js';

export async function open(context: DeviceContext): Promise<Plug> {
  const outputs = await context.use('outputs');
  return {
    set: async (state, signal) => mapPlan(outputs.set(state, await outputs.read(1, signal)), () => ({ state })),
  };
}
