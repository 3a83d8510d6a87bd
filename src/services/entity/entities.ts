import type { Device } from '../../core/device.js';
import { badInput } from '../../core/errors.js';
import { confirmed, hasReport, mapPlan, type Report, type Result, sent } from '../../core/outcome.js';
import type { DeviceContext } from '../../drivers/context.js';
import { runJob } from '../../runtime/runner.js';
import { isCapable } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import type { Task } from '../../runtime/task.js';
import { entityNamed, findEntity, isGlob, matchEntities, noSuchEntity } from './find.js';
import { parseCommand } from './input.js';
import { planCommand } from './plan.js';
import { type EntityReader, type EntityState, entityReaders, ownReaders, readStates, stateOf } from './readers.js';

export type { EntityState };

export interface EntityList {
  entities: EntityState[];
}

export interface EntityChange {
  entity: string;
  /** A value, `field=value` words, or both. */
  words: string[];
  /** For an alarm panel or a lock. */
  code?: string;
}

/** Every device has `health`, and so every device can be read. */
const ANY_DEVICE = { capability: 'health', isFirstChoice: (device: Device) => isCapable(device, 'entities') } as const;

function checkName(name: string): void {
  if (name.trim() === '') throw badInput("The entity's name is empty.", 'Is a shell variable unset?');
}

export function listEntities(session: Session, domains?: string[]): Promise<Result<EntityList>[]> {
  return runJob(session, {
    ...ANY_DEVICE,
    async plan(_health, context, signal) {
      const readers = await entityReaders(context, signal, { isDistinct: true });
      const wanted = readers.filter(({ entity }) => domains?.includes(entity.domain) ?? true);
      return confirmed({ entities: await readStates(wanted, signal) });
    },
  });
}

function reportOf(state: EntityState): Report<EntityState> {
  const { coveredBy } = state.attributes;
  return coveredBy ? sent(state, `The LEDs show ${coveredBy}.`) : confirmed(state);
}

/** The readers among which to look. Deriving entities takes requests, so it is left out where the device's own will do. */
async function readersFor(
  context: DeviceContext & Task,
  names: string[],
  signal: AbortSignal,
): Promise<EntityReader[]> {
  const own = context.has('entities') ? await ownReaders(await context.use('entities')) : [];
  const listed = own.map(({ entity }) => entity);
  const others = names.filter((name) => !entityNamed(listed, name));
  return others.length === 0 ? own : entityReaders(context, signal, { isDistinct: others.every(isGlob) });
}

/** Reads entities by name or glob, with a result for each. A member of a group reports those that it has. */
export async function getEntities(session: Session, names: string[]): Promise<Result<EntityState>[]> {
  names.forEach(checkName);
  const found = new Set<string>();
  const byDevice = await runJob(session, {
    ...ANY_DEVICE,
    async plan(_health, context, signal) {
      const readers = await readersFor(context, names, signal);
      const listed = readers.map(({ entity }) => entity);
      const matches = names.map((name) => matchEntities(listed, name));
      const wanted = [...new Set(matches.flat())];
      const lacked = names.find((_, at) => matches[at]?.length === 0);
      if (lacked !== undefined && (!context.inGroup || wanted.length === 0)) throw noSuchEntity(listed, lacked);
      for (const name of names.filter((_, at) => matches[at]?.length)) found.add(name);
      const chosen = wanted.flatMap((entity) => readers[listed.indexOf(entity)] ?? []);
      return confirmed(await readStates(chosen, signal));
    },
  });
  const results = byDevice.flatMap((result): Result<EntityState>[] =>
    hasReport(result) ? result.data.map((data) => ({ ...result, ...reportOf(data) })) : [result],
  );
  const unknown = names.find((name) => !found.has(name));
  if (unknown === undefined || !results.every(({ ok }) => ok) || !results.some(hasReport)) return results;
  throw badInput(`None of the selected devices has an entity "${unknown}".`, 'See `espctl entity list`.');
}

/** `entity list` shows outputs and lights too, so it would be wrong to say that the device has none of that name. */
async function refuseDerived(context: DeviceContext & Task, name: string, signal: AbortSignal): Promise<void> {
  const all = (await entityReaders(context, signal)).map(({ entity }) => entity);
  const derived = entityNamed(all, name);
  if (!derived) return;
  const hint = { switch: 'Switch it with `espctl output`.', light: 'Change it with `espctl light`.' }[derived.domain];
  throw badInput(`As an entity, "${derived.name}" can only be read.`, hint);
}

export function setEntity(session: Session, change: EntityChange): Promise<Result<EntityState>[]> {
  checkName(change.entity);
  return runJob(session, {
    capability: 'entities',
    async plan(device, context, signal) {
      const own = await device.list();
      if (!context.inGroup && !entityNamed(own, change.entity)) await refuseDerived(context, change.entity, signal);
      const entity = findEntity(own, change.entity);
      const command = parseCommand(entity, change.words, change.code);
      const plan = planCommand(device, entity, command, await device.read(entity, signal), context.device.name);
      return mapPlan(plan, (reading) => stateOf(entity, reading));
    },
  });
}
