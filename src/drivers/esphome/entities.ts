import { within } from '../../core/async.js';
import { hasCode } from '../../core/errors.js';
import { confirmed, type Plan, type Report, sent, unchanged } from '../../core/outcome.js';
import { MASK } from '../../core/secrets.js';
import type { Entities, Entity, EntityCommand, Reading } from '../capabilities/entities.js';
import type { DeviceContext } from '../context.js';
import { confirm } from './confirm.js';
import { nodeOf } from './connect.js';
import { isDrastic, isRestartButton } from './facts.js';
import { checkValues, guardOf, isObservable, isStop, resolve, shows } from './intent.js';
import { type Command, compact, type NodeEntity, type Transport } from './transport.js';
import { canSkip, confirmsRepeats } from './trust.js';

/** The part of the timeout spent waiting for a report that the device need not send. */
const REPEAT_WAIT_SHARE = 0.2;

const isSecret = (control: Entity['accepts'][string] | undefined): boolean =>
  control?.type === 'text' && !!control.secret;

/** Hides the value of a password field. */
export function masked({ accepts }: Entity, reading: Reading): Reading {
  return isSecret(accepts.value) ? { value: MASK } : reading;
}

function orderFor(transport: Transport, entity: NodeEntity, command: EntityCommand, signal: AbortSignal): Command {
  if (entity.domain === 'light') {
    return transport.orderLight(entity, { state: command.value === 'on' ? 'on' : 'off' }, { state: 'unknown' }, signal);
  }
  const shown = Object.entries(command).map(([field, value]) => [
    field,
    value !== undefined && isSecret(entity.accepts[field]) ? MASK : value,
  ]);
  return {
    ...transport.order(entity, command, signal),
    sends: transport.order(entity, Object.fromEntries(shown), signal).sends,
  };
}

async function sendBlind(
  transport: Transport,
  entity: NodeEntity,
  order: Command,
  before: Reading,
  signal: AbortSignal,
): Promise<Report<Reading>> {
  const answer = await order.deliver(signal);
  if (answer) return confirmed(answer);
  await transport.roundTrip(signal).catch((error: unknown) => {
    const isExpectedToGo = isRestartButton(entity) || isDrastic(entity);
    if (!isExpectedToGo || !hasCode(error, 'CONNECTION_LOST', 'UNREACHABLE')) throw error;
  });
  return sent(masked(entity, before), `The device took it, but "${entity.name}" reports no result.`);
}

/** Sends a command whose result the entity already reports. Reading the state back would prove nothing. */
async function sendRepeat(
  transport: Transport,
  entity: NodeEntity,
  order: Command,
  isDone: (reading: Reading) => boolean,
  context: DeviceContext,
  signal: AbortSignal,
): Promise<Reading | undefined> {
  await order.deliver(signal);
  const report = confirmsRepeats(transport, entity)
    ? await within(context.timeoutMs * REPEAT_WAIT_SHARE, signal, (signal) => transport.until(entity, isDone, signal))
    : undefined;
  if (!report) await transport.roundTrip(signal);
  return report;
}

async function plan(
  transport: Transport,
  entity: NodeEntity,
  given: EntityCommand,
  context: DeviceContext,
  signal: AbortSignal,
): Promise<Plan<Reading>> {
  const before = await transport.read(entity, signal);
  const command = resolve(entity, given, before);
  checkValues(entity, command, before);
  const canShow = isObservable(entity, command, before);
  const isDone = (reading: Reading): boolean => shows(entity, command, reading, true);
  // A door that tells only "open" and "closed" may be moving all the same.
  const isSkippable = canShow && canSkip(transport, entity, command, before) && !isStop(entity, command);
  if (isSkippable && shows(entity, command, before, false)) return unchanged(masked(entity, before));
  const order = orderFor(transport, entity, command, signal);
  const guard = guardOf(entity, command, before);
  return {
    sends: order.sends,
    guard: guard && `${guard} on ${context.device.name}`,
    async perform(signal) {
      if (!canShow) return sendBlind(transport, entity, order, before, signal);
      if (isDone(before)) {
        const report = await sendRepeat(transport, entity, order, isDone, context, signal);
        if (report) return confirmed(masked(entity, report));
        const note = `"${entity.name}" reported this state before the command, so its state cannot confirm the command.`;
        return sent(masked(entity, before), note);
      }
      await order.deliver(signal);
      if (entity.reportsAfterRestart) {
        return sent(
          before,
          `Over ${transport.name} it reports no progress. Read it again when the device has restarted.`,
        );
      }
      transport.hurry?.();
      const after = await confirm(transport, entity, isDone, signal);
      return confirmed(masked(entity, after));
    },
  };
}

export function entitiesThrough(transport: Transport, entities: NodeEntity[], context: DeviceContext): Entities {
  const own = new Map<Entity, NodeEntity>();
  for (const entity of entities) {
    const { id, domain, name, subDevice, unit, deviceClass, accepts } = entity;
    own.set(compact({ id, domain, name, subDevice, unit, deviceClass, accepts }), entity);
  }
  const ownOf = (entity: Entity): NodeEntity => own.get(entity) ?? entity;
  return {
    list: async () => [...own.keys()],
    read: async (entity, signal) => masked(entity, await transport.read(ownOf(entity), signal)),
    set: (entity, command, signal) => plan(transport, ownOf(entity), command, context, signal),
  };
}

export async function open(context: DeviceContext): Promise<Entities> {
  const { transport, entities } = await context.shared(nodeOf);
  return entitiesThrough(transport, entities, context);
}
