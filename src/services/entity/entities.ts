import { badInput } from '../../core/errors.js';
import { confirmed, mapPlan, type Result } from '../../core/outcome.js';
import { runJob } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { findEntity } from './find.js';
import { parseCommand } from './input.js';
import { planCommand } from './plan.js';
import { type EntityState, stateOf } from './readers.js';

export type { EntityState };

export interface EntityChange {
  entity: string;
  /** A value, `field=value` words, or both. */
  words: string[];
  /** For an alarm panel or a lock. */
  code?: string;
}

function checkName(name: string): void {
  if (name.trim() === '') throw badInput("The entity's name is empty.", 'Is a shell variable unset?');
}

export function listEntities(session: Session, domains?: string[]): Promise<Result<{ entities: EntityState[] }>[]> {
  return runJob(session, {
    capability: 'entities',
    async plan(device, _context, signal) {
      const wanted = (await device.list()).filter(({ domain }) => domains?.includes(domain) ?? true);
      const entities = await Promise.all(
        wanted.map(async (entity) => stateOf(entity, await device.read(entity, signal))),
      );
      return confirmed({ entities });
    },
  });
}

export function getEntity(session: Session, name: string): Promise<Result<EntityState>[]> {
  checkName(name);
  return runJob(session, {
    capability: 'entities',
    async plan(device, _context, signal) {
      const entity = findEntity(await device.list(), name);
      return confirmed(stateOf(entity, await device.read(entity, signal)));
    },
  });
}

export function setEntity(session: Session, change: EntityChange): Promise<Result<EntityState>[]> {
  checkName(change.entity);
  return runJob(session, {
    capability: 'entities',
    async plan(device, context, signal) {
      const entity = findEntity(await device.list(), change.entity);
      const command = parseCommand(entity, change.words, change.code);
      const plan = planCommand(device, entity, command, await device.read(entity, signal), context.device.name);
      return mapPlan(plan, (reading) => stateOf(entity, reading));
    },
  });
}
