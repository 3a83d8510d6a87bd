import { mapPlan, unchanged } from '../../core/outcome.js';
import { type Entities, fullNameOf, type Reading } from '../capabilities/entities.js';
import { findOutput, type Output, type OutputState, type Outputs } from '../capabilities/outputs.js';
import type { DeviceContext } from '../context.js';
import { nodeOf } from './connect.js';
import { entitiesThrough } from './entities.js';
import { isRelay } from './facts.js';
import type { NodeEntity } from './transport.js';

type Relay = Output & { entity: NodeEntity };

/** Numbered in the order of their names, since each route lists the entities in an order of its own. */
async function relaysOf(context: DeviceContext): Promise<{ entities: Entities; relays: Relay[] }> {
  const { transport, entities } = await context.shared(nodeOf);
  const { compare } = new Intl.Collator('en', { numeric: true });
  const relays = entities
    .filter(isRelay)
    .sort((one, other) => compare(fullNameOf(one), fullNameOf(other)))
    .map((entity, at) => ({ index: at + 1, name: fullNameOf(entity), entity }));
  return { entities: entitiesThrough(transport, entities, context), relays };
}

function stateOf({ index, name }: Output, { value }: Reading): OutputState {
  if (value === 'on' || value === 'off') return { index, name, state: value, type: 'relay' };
  return { index, name, state: 'unknown', type: 'relay', whyUnknown: 'The switch has not reported a state yet.' };
}

export async function open(context: DeviceContext): Promise<Outputs> {
  const { entities, relays } = await relaysOf(context);
  const read = async (relay: Relay, signal: AbortSignal): Promise<OutputState> =>
    stateOf(relay, await entities.read(relay.entity, signal));
  return {
    list: (signal) => Promise.all(relays.map((relay) => read(relay, signal))),
    read: async (target, signal) => read(findOutput(relays, target), signal),
    set(state, before) {
      const { entity } = findOutput(relays, before.index);
      const reading = { value: before.state === 'unknown' ? null : before.state };
      const { sends, effects, isStateTrusted, perform } = entities.prepare(entity, { value: state }, reading);
      if (isStateTrusted && before.state === state) return unchanged(before);
      return mapPlan(
        { sends, effects, perform: (signal) => perform(({ value }) => value === state, signal) },
        (after) => stateOf(before, after),
      );
    },
  };
}
