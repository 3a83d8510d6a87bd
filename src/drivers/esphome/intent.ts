import { badInput } from '../../core/errors.js';
import { asNumber } from '../../core/json.js';
import type { EntityCommand, Reading } from '../capabilities/entities.js';
import { isDrastic } from './facts.js';
import { hasState, type NodeEntity } from './transport.js';

// What a command means, whichever route carries it.

const MOVES = ['cover', 'valve'];

/** The states that show a command was obeyed. The first is where it ends; the others are on the way there. */
const RESULTS: Record<string, Record<string, string[]>> = {
  lock: { lock: ['locked'], unlock: ['unlocked'], open: ['open', 'opening', 'unlocked'] },
  update: { install: ['current', 'installing'], check: ['current', 'available'] },
  alarm_control_panel: {
    disarm: ['disarmed'],
    arm_home: ['armed_home', 'arming'],
    arm_away: ['armed_away', 'arming'],
    arm_night: ['armed_night', 'arming'],
    arm_vacation: ['armed_vacation', 'arming'],
    arm_custom_bypass: ['armed_custom_bypass', 'arming'],
    trigger: ['triggered'],
  },
};

/** Settles `toggle` from the present state, so that what is sent can be guarded, confirmed and safely arrive twice. */
export function resolve({ domain, name }: NodeEntity, command: EntityCommand, before: Reading): EntityCommand {
  if (domain === 'action') return command;
  let { value } = command;
  if (MOVES.includes(domain)) {
    if (value !== undefined && command.position !== undefined) {
      throw badInput(`"${name}" cannot both ${value} and go to a position.`, 'Give one of the two.');
    }
    if (value === 'toggle') value = before.value === 'closed' || before.value === 'closing' ? 'open' : 'close';
  } else if (['switch', 'light', 'fan'].includes(domain)) {
    if (value === 'toggle') value = before.value === 'on' ? 'off' : 'on';
    value ??= before.value === 'on' || 'speed' in command || 'preset' in command ? 'on' : 'off';
  }
  return { ...command, value };
}

function stepOf({ accepts }: NodeEntity, field: string): number | undefined {
  const control = accepts[field];
  return control?.type === 'number' ? control.step : undefined;
}

/** Refuses values that are each in range, but that the device would store wrongly. */
export function checkValues(entity: NodeEntity, command: EntityCommand, before: Reading): void {
  const { domain, name } = entity;
  if (domain === 'action') return;
  const { value } = command;
  if (typeof value === 'number' && Math.abs(Math.fround(value) - value) >= (stepOf(entity, 'value') ?? 1) / 2) {
    throw badInput(
      `"${name}" cannot hold ${value}, because ESPHome stores a number as a 32-bit float.`,
      `The nearest value that it can hold is ${Math.fround(value)}.`,
    );
  }
  if (command.targetLow === undefined && command.targetHigh === undefined) return;
  // ESPHome compares the two only when one command carries both.
  const [low, high] = ['targetLow', 'targetHigh'].map((field) => asNumber(command[field]) ?? asNumber(before[field]));
  if (low === undefined || high === undefined || low <= high) return;
  throw badInput(
    `The targetLow of "${name}" (${low}) would be above its targetHigh (${high}).`,
    'Set both in one command, with targetLow below targetHigh.',
  );
}

function targetPosition({ value, position }: EntityCommand): number | undefined {
  return asNumber(position) ?? { open: 100, close: 0 }[String(value)];
}

function positionOf({ value, position }: Reading): number | undefined {
  return asNumber(position) ?? { open: 100, closed: 0 }[String(value)];
}

const isMoving = ({ value }: Reading): boolean => value === 'opening' || value === 'closing';

export function isStop({ domain }: NodeEntity, { value }: EntityCommand): boolean {
  return MOVES.includes(domain) && value === 'stop';
}

/** Whether a reading shows the command done or, with `underWay`, being carried out. */
export function shows(entity: NodeEntity, command: EntityCommand, reading: Reading, underWay: boolean): boolean {
  const { domain } = entity;
  const isSame = (field: string): boolean => {
    const [wanted, reported] = [command[field], reading[field]];
    if (typeof wanted !== 'number') return wanted === undefined || wanted === reported;
    // The device computes in 32-bit floats, and MQTT prints six decimals. The next step is always another value.
    const tolerance = Math.min(1e-6 * Math.max(1, Math.abs(wanted)), (stepOf(entity, field) ?? 1) / 4);
    return Math.abs(Math.fround(wanted) - Math.fround(asNumber(reported) ?? Number.NaN)) <= tolerance;
  };
  const results = RESULTS[domain]?.[String(command.value)];
  if (results) return results.slice(0, underWay ? undefined : 1).includes(String(reading.value));
  if (!MOVES.includes(domain)) return Object.keys(command).every(isSame);

  if (command.value === 'stop') return !isMoving(reading);
  const [target, position] = [targetPosition(command), positionOf(reading)];
  if (!isMoving(reading)) return isSame('tilt') && (target === undefined || target === position);
  if (!underWay || target === undefined) return underWay;
  const isUp = target === 100 || (target !== 0 && target > (position ?? 0));
  return reading.value === (isUp ? 'opening' : 'closing');
}

/** Whether the entity's state can show that the command was obeyed. */
export function isObservable(entity: NodeEntity, command: EntityCommand, before: Reading): boolean {
  if (!hasState(entity) || entity.isHidden || command.value === 'check') return false;
  // Many locks report an opened latch as unlocked, which is no news when it was unlocked before.
  return !(entity.domain === 'lock' && command.value === 'open' && before.value === 'unlocked');
}

/** The effect that needs `--yes`, if any. */
export function guardOf(entity: NodeEntity, command: EntityCommand, before: Reading): string | undefined {
  const { domain, name } = entity;
  const { value } = command;
  if (MOVES.includes(domain)) {
    // One that is closing may still report where it began, so any position may turn it round.
    const from = entity.isAssumed || before.value === 'closing' ? 0 : (positionOf(before) ?? 0);
    return targetPosition(command) === 100 || (targetPosition(command) ?? 0) > from ? `open "${name}"` : undefined;
  }
  if (domain === 'lock') return value === 'lock' ? undefined : `${value} "${name}"`;
  if (domain === 'update') return value === 'install' ? `install the update "${name}"` : undefined;
  if (domain === 'alarm_control_panel')
    return { disarm: `disarm "${name}"`, trigger: `sound "${name}"` }[String(value)];
  const isTriggered = domain === 'button' || domain === 'action' || (domain === 'switch' && value === 'on');
  return isTriggered && isDrastic(entity) ? `run "${name}", which may erase settings or stop the firmware` : undefined;
}
