import { within } from '../../core/async.js';
import { badInput, hasCode } from '../../core/errors.js';
import { confirmed, hazard, type Report, sent } from '../../core/outcome.js';
import { MASK } from '../../core/secrets.js';
import {
  type Entities,
  type Entity,
  type EntityCommand,
  type EntityWrite,
  type Reading,
  stepOf,
} from '../capabilities/entities.js';
import type { DeviceContext } from '../context.js';
import { nodeOf } from './connect.js';
import { isDestructive, isRestartButton } from './facts.js';
import { type Command, compact, confirm, type NodeEntity, type Transport } from './transport.js';

/** The share of the timeout spent waiting for a report that the device need not send. */
const REPEAT_WAIT_SHARE = 0.2;
/** ESPHome tracks the state of these itself, or reports none until it has one. */
const ALWAYS_TRACKED = ['light', 'lock', 'alarm_control_panel', 'update'];
/** These report after every command if they track their state at all, even when nothing changed. */
const REPORT_REPEATS = ['light', 'fan', 'number', 'select', 'text', 'date', 'time', 'datetime'];

export function isSecret({ accepts }: Entity, field = 'value'): boolean {
  const control = accepts[field];
  return control?.type === 'text' && control.secret === true;
}

/** Hides the value of a password field. */
export const masked = (entity: Entity, reading: Reading): Reading => (isSecret(entity) ? { value: MASK } : reading);

/**
 * A template entity with neither `optimistic` nor a lambda runs its actions but reports its initial state forever, and
 * no route shows that setting. So a state that could be the initial one is not trusted. The exception is an open cover
 * or valve: if it is wrongly skipped it stays shut, which is the safe side.
 */
function isTracked({ domain }: NodeEntity, { value, position }: EntityCommand, before: Reading): boolean {
  if (domain === 'switch' || domain === 'fan') return before.value === 'on';
  if (domain === 'cover' || domain === 'valve') return (value ?? position) !== undefined;
  return ALWAYS_TRACKED.includes(domain);
}

function checkFitsFloat(entity: Entity, { value }: EntityCommand): void {
  if (entity.domain === 'action' || typeof value !== 'number') return;
  if (Math.abs(Math.fround(value) - value) < stepOf(entity, 'value') / 2) return;
  throw badInput(
    `"${entity.name}" cannot hold ${value}, because ESPHome stores a number as a 32-bit float.`,
    `The nearest value that it can hold is ${Math.fround(value)}.`,
  );
}

function encode(transport: Transport, entity: NodeEntity, command: EntityCommand): Command {
  if (entity.domain === 'light') {
    return transport.lightCommand(entity, { state: command.value === 'on' ? 'on' : 'off' }, { state: 'unknown' });
  }
  const shown = Object.entries(compact(command)).map(([field, value]) => [
    field,
    isSecret(entity, field) ? MASK : value,
  ]);
  return { ...transport.command(entity, command), sends: transport.command(entity, Object.fromEntries(shown)).sends };
}

export function entitiesThrough(transport: Transport, nodeEntities: NodeEntity[], context: DeviceContext): Entities {
  const byPublicEntity = new Map<Entity, NodeEntity>();
  for (const entity of nodeEntities) {
    const { id, domain, name, subDevice, unit, deviceClass, category, accepts } = entity;
    byPublicEntity.set(compact({ id, domain, name, subDevice, unit, deviceClass, category, accepts }), entity);
  }

  function prepare(entity: NodeEntity, command: EntityCommand, before: Reading): EntityWrite {
    const { domain, name, isAssumed } = entity;
    checkFitsFloat(entity, command);
    const { sends, send } = encode(transport, entity, command);
    const isRun = domain === 'button' || domain === 'action' || (domain === 'switch' && command.value === 'on');
    const warning = `run "${name}" on ${context.device.name}, which may erase settings or stop the firmware`;

    async function sendUnconfirmed(signal: AbortSignal): Promise<Report<Reading>> {
      const answer = await send(signal);
      if (answer) return confirmed(answer);
      await transport.roundTrip(signal).catch((error: unknown) => {
        const mayRestart = isRestartButton(entity) || isDestructive(entity);
        if (!mayRestart || !hasCode(error, 'CONNECTION_LOST', 'UNREACHABLE')) throw error;
      });
      return sent(before, `The device received the command, but "${name}" reports no result.`);
    }

    return {
      sends,
      effects: isRun && isDestructive(entity) ? hazard(warning) : [],
      isAssumed,
      isStateTrusted: !isAssumed && !transport.readsRetained && isTracked(entity, command, before),
      async perform(isDone, signal) {
        if (!isDone || entity.isHidden) return sendUnconfirmed(signal);
        const isRepeat = isDone(isSecret(entity) ? await transport.read(entity, signal) : before);
        await send(signal);
        if (isRepeat) {
          // Reading the state back would prove nothing. Only a report that the entity sends by itself does.
          const mayReport = !transport.polls && !isAssumed && REPORT_REPEATS.includes(domain);
          const waitMs = context.timeoutMs * REPEAT_WAIT_SHARE;
          const report = mayReport && (await within(waitMs, signal, (wait) => transport.until(entity, isDone, wait)));
          if (report) return confirmed(masked(entity, report));
          await transport.roundTrip(signal);
          return sent(before, `"${name}" already reported this state, so its state cannot confirm the command.`);
        }
        if (entity.reportsAfterRestart) {
          return sent(before, `"${name}" reports no progress over ${transport.name}. Read it again after the restart.`);
        }
        transport.requestStates?.();
        return confirmed(masked(entity, await confirm(transport, entity, isDone, signal)));
      },
    };
  }

  const nodeEntityOf = (entity: Entity): NodeEntity => byPublicEntity.get(entity) ?? entity;
  return {
    list: async () => [...byPublicEntity.keys()],
    read: async (entity, signal) => masked(entity, await transport.read(nodeEntityOf(entity), signal)),
    prepare: (entity, command, before) => prepare(nodeEntityOf(entity), command, before),
  };
}

export async function open(context: DeviceContext): Promise<Entities> {
  const { transport, entities } = await context.shared(nodeOf);
  return entitiesThrough(transport, entities, context);
}
