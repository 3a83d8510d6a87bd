import { type Entities, type Entity, fullNameOf, type Reading } from '../../drivers/capabilities/entities.js';
import type { CapabilityName } from '../../drivers/capabilities/index.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { Task } from '../../runtime/task.js';
import {
  type EntityReader,
  lightEntities,
  outputEntities,
  presenceEntities,
  smokeEntities,
  ventilationEntities,
} from './derived.js';
import { objectId } from './find.js';

export type { EntityReader };

/** An entity with its value, and in `attributes` the rest of its state. */
export type EntityState = Entity & Pick<Reading, 'value'> & { attributes: Omit<Reading, 'value'> };

interface Source {
  capability: CapabilityName;
  derive: typeof outputEntities;
  /** Accepts an entity of the device's own list that shows that the list covers this capability. */
  isListedAs?(entity: Entity): boolean;
  /** The derived names are the same on every firmware, so they stay valid beside the device's own. */
  hasCommonNames?: true;
}

const SOURCES: Source[] = [
  { capability: 'smoke', derive: smokeEntities, isListedAs: ({ deviceClass }) => deviceClass === 'smoke' },
  { capability: 'outputs', derive: outputEntities, isListedAs: ({ domain }) => domain === 'switch' },
  { capability: 'light', derive: lightEntities, isListedAs: ({ domain }) => domain === 'light' },
  {
    capability: 'ventilation',
    derive: ventilationEntities,
    isListedAs: ({ deviceClass }) => deviceClass === 'volume_flow_rate',
    hasCommonNames: true,
  },
  { capability: 'proximity', derive: presenceEntities },
];

interface ListOptions {
  isDistinct?: boolean;
  /** The caller has just checked the device's health. */
  isChecked?: boolean;
  /** The entities of these capabilities are always derived, and replace the device's own of the same name. */
  preferred?: readonly CapabilityName[];
  /** Runs the listing of each capability, for a caller that skips some, or carries on when one fails. */
  listFrom?(source: CapabilityName, list: (signal: AbortSignal) => Promise<EntityReader[]>): Promise<EntityReader[]>;
}

export function stateOf(entity: Entity, { value, ...attributes }: Reading): EntityState {
  // In Node 20 a spread here takes over twice the memory, and a live view holds one of these for every entity.
  return Object.assign({}, entity, { value, attributes });
}

export async function ownReaders(entities: Entities): Promise<EntityReader[]> {
  return (await entities.list()).map((entity) => {
    const fullName = fullNameOf(entity);
    return {
      entity,
      read: (signal) => entities.read(entity, signal),
      valueIn: ({ name, value, data }) =>
        name === fullName && (data?.domain ?? entity.domain) === entity.domain ? value : undefined,
    };
  });
}

/**
 * The entities of a device of any family: its own, then its inputs, outputs, lights, ventilation readings and labelled
 * stations. Some values are read together with the list, so list again for fresh ones. Fails when the device is offline.
 *
 * A ventilation reading may come twice, under the device's name for it and as `outdoor_air_temp`. `isDistinct` leaves the
 * second out, for a caller that shows every entity.
 */
export async function entityReaders(
  context: DeviceContext & Task,
  signal: AbortSignal,
  {
    isDistinct = false,
    isChecked = false,
    preferred = [],
    listFrom = (_source, list) => list(signal),
  }: ListOptions = {},
): Promise<EntityReader[]> {
  const listOwn = async (): Promise<EntityReader[]> => ownReaders(await context.use('entities'));
  const own = context.has('entities') ? await listFrom('entities', listOwn) : [];
  const taken = new Set(own.map(({ entity }) => objectId(entity.name)));
  const derived: EntityReader[] = [];
  for (const { capability, derive, isListedAs, hasCommonNames } of SOURCES) {
    const isPreferred = preferred.includes(capability);
    const isCovered = (isDistinct || !hasCommonNames) && own.some(({ entity }) => isListedAs?.(entity));
    if (!context.has(capability) || (isCovered && !isPreferred)) continue;
    const listDerived = async (signal: AbortSignal): Promise<EntityReader[]> =>
      (await derive(context, signal)).map((reader) => ({ ...reader, isDerived: true }));
    const readers = await listFrom(capability, listDerived);
    derived.push(...readers.filter(({ entity }) => isPreferred || !taken.has(objectId(entity.name))));
  }
  const wasContacted = (['entities', 'smoke', 'outputs', 'light', 'ventilation', 'rssi'] as const).some(context.has);
  if (!wasContacted && !isChecked) await (await context.use('health')).check(signal);
  const replaced = new Set(derived.map(({ entity }) => entity.id));
  return [...own.filter(({ entity }) => !replaced.has(entity.id)), ...derived];
}

/** Reads the derived entities one at a time, since a board may mix up the answers to overlapping queries. */
export async function readStates(readers: readonly EntityReader[], signal: AbortSignal): Promise<EntityState[]> {
  let turn: Promise<unknown> = Promise.resolve();
  return Promise.all(
    readers.map(async ({ entity, read, isDerived }) => {
      const reading = isDerived ? turn.then(() => read(signal)) : read(signal);
      if (isDerived) turn = reading;
      return stateOf(entity, await reading);
    }),
  );
}
