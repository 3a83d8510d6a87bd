import { hazard, type Plan, unchanged } from '../../core/outcome.js';
import type { Entities, Entity, EntityCommand, Reading } from '../../drivers/capabilities/entities.js';
import { hazardOf, isObservable, isStop, resolveCommand, showsCommand } from './domains.js';

/** Plans a command by the rules of the entity's domain, which are the same for every firmware. */
export function planCommand(
  entities: Entities,
  entity: Entity,
  given: EntityCommand,
  before: Reading,
  deviceName: string,
): Plan<Reading> {
  const command = resolveCommand(entity, given, before);
  const write = entities.prepare(entity, command, before);
  const canConfirm = isObservable(entity, command, before);
  // A cover that reports only "open" and "closed" may still be moving, so `stop` is always sent.
  const canSkip = canConfirm && write.isStateTrusted && !isStop(entity, command);
  if (canSkip && showsCommand(entity, command, before, false)) return unchanged(before);
  const text = hazardOf(entity, command, before, write);
  const isDone = (reading: Reading): boolean => showsCommand(entity, command, reading, true);
  return {
    sends: write.sends,
    effects: [...hazard(text && `${text} on ${deviceName}`), ...(write.effects ?? [])],
    perform: (signal) => write.perform(canConfirm ? isDone : undefined, signal),
  };
}
