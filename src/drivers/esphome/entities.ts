import { within } from '../../core/async.js';
import { hasCode } from '../../core/errors.js';
import { confirmed, type Report, type Step, sent, unchanged } from '../../core/outcome.js';
import { MASK } from '../../core/secrecy.js';
import type { Entities, Entity, EntityCommand, Reading } from '../capabilities/entities.js';
import type { Link } from '../link.js';
import { confirm } from './confirm.js';
import { compact, type Door, type NodeEntity, type Order } from './door.js';
import { nodeOf } from './doors.js';
import { isDrastic, isRestartButton } from './facts.js';
import { checkValues, guardOf, isObservable, isStop, resolve, shows } from './intent.js';
import { canSkip, confirmsRepeats } from './trust.js';

/** The part of the timeout spent waiting for a report that the device need not send. */
const REPEAT_WAIT_SHARE = 0.2;

const isSecret = (control: Entity['accepts'][string] | undefined): boolean =>
  control?.type === 'text' && !!control.secret;

/** Hides the value of a password field. */
export function masked({ accepts }: Entity, reading: Reading): Reading {
  return isSecret(accepts.value) ? { value: MASK } : reading;
}

function orderFor(door: Door, entity: NodeEntity, command: EntityCommand): Order {
  if (entity.domain === 'light') {
    return door.orderLight(entity, { state: command.value === 'on' ? 'on' : 'off' }, { state: 'unknown' });
  }
  const shown = Object.entries(command).map(([field, value]) => [
    field,
    value !== undefined && isSecret(entity.accepts[field]) ? MASK : value,
  ]);
  return { ...door.order(entity, command), sends: door.order(entity, Object.fromEntries(shown)).sends };
}

async function sendBlind(door: Door, entity: NodeEntity, order: Order, before: Reading): Promise<Report<Reading>> {
  const answer = await order.deliver();
  if (answer) return confirmed(answer);
  await door.roundTrip().catch((error: unknown) => {
    const isExpectedToGo = isRestartButton(entity) || isDrastic(entity);
    if (!isExpectedToGo || !hasCode(error, 'CONNECTION_LOST', 'UNREACHABLE')) throw error;
  });
  return sent(masked(entity, before), `The device took it, but "${entity.name}" reports no result.`);
}

/** Sends a command whose result the entity already reports. Reading the state back would prove nothing. */
async function sendRepeat(
  door: Door,
  entity: NodeEntity,
  order: Order,
  isDone: (reading: Reading) => boolean,
  link: Link,
): Promise<Reading | undefined> {
  await order.deliver();
  const report = confirmsRepeats(door, entity)
    ? await within(link.timeoutMs * REPEAT_WAIT_SHARE, link.signal, (signal) => door.until(entity, isDone, signal))
    : undefined;
  if (!report) await door.roundTrip();
  return report;
}

async function plan(door: Door, entity: NodeEntity, given: EntityCommand, link: Link): Promise<Step<Reading>> {
  const before = await door.read(entity);
  const command = resolve(entity, given, before);
  checkValues(entity, command, before);
  const canShow = isObservable(entity, command, before);
  const isDone = (reading: Reading): boolean => shows(entity, command, reading, true);
  // A door that tells only "open" and "closed" may be moving all the same.
  const isSkippable = canShow && canSkip(door, entity, command, before) && !isStop(entity, command);
  if (isSkippable && shows(entity, command, before, false)) return unchanged(masked(entity, before));
  const order = orderFor(door, entity, command);
  const guard = guardOf(entity, command, before);
  return {
    sends: order.sends,
    guard: guard && `${guard} on ${link.device.name}`,
    async perform() {
      if (!canShow) return sendBlind(door, entity, order, before);
      if (isDone(before)) {
        const report = await sendRepeat(door, entity, order, isDone, link);
        if (report) return confirmed(masked(entity, report));
        const note = `"${entity.name}" reported this state before the command, so its state cannot confirm the command.`;
        return sent(masked(entity, before), note);
      }
      await order.deliver();
      if (entity.reportsAfterRestart) {
        return sent(before, `Over ${door.name} it reports no progress. Read it again when the device has restarted.`);
      }
      door.hurry?.();
      const after = await confirm(door, entity, isDone, link.signal);
      return confirmed(masked(entity, after));
    },
  };
}

export function entitiesThrough(door: Door, entities: NodeEntity[], link: Link): Entities {
  const own = new Map<Entity, NodeEntity>();
  for (const entity of entities) {
    const { id, domain, name, subDevice, unit, deviceClass, accepts } = entity;
    own.set(compact({ id, domain, name, subDevice, unit, deviceClass, accepts }), entity);
  }
  const ownOf = (entity: Entity): NodeEntity => own.get(entity) ?? entity;
  return {
    list: async () => [...own.keys()],
    read: async (entity) => masked(entity, await door.read(ownOf(entity))),
    set: (entity, command) => plan(door, ownOf(entity), command, link),
  };
}

export async function open(link: Link): Promise<Entities> {
  const { door, entities } = await link.shared(nodeOf);
  return entitiesThrough(door, entities, link);
}
