import { mapStep } from '../../core/outcome.js';
import type { Plug } from '../capabilities/proximity.js';
import type { Link } from '../link.js';

export async function open(link: Link): Promise<Plug> {
  const outputs = await link.use('outputs');
  return { set: async (state) => mapStep(outputs.set(state, await outputs.read(1)), () => ({ state })) };
}
