import { badInput } from '../../core/errors.js';
import { asNumber } from '../../core/json.js';
import {
  type Entity,
  type EntityCommand,
  type EntityWrite,
  hasState,
  type Reading,
  stepOf,
} from '../../drivers/capabilities/entities.js';

// What a command means in each of Home Assistant's domains, whatever the firmware.

const MOVING_DOMAINS = ['cover', 'valve'];
/** Opening one of these lets nobody in. */
const WINDOW_COVERINGS = ['awning', 'blind', 'curtain', 'shade'];

/** The states that confirm a command: first the final state, then the intermediate ones. */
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

/** Resolves `toggle` from the present state, so that what is sent can be guarded, confirmed and safely arrive twice. */
export function resolveCommand({ domain, name }: Entity, command: EntityCommand, before: Reading): EntityCommand {
  if (domain === 'action') return command;
  checkTargets(name, command, before);
  let { value } = command;
  if (MOVING_DOMAINS.includes(domain)) {
    if (value !== undefined && command.position !== undefined) {
      throw badInput(`"${name}" cannot both ${value} and go to a position.`, 'Use one of the two.');
    }
    if (value === 'toggle') value = before.value === 'closed' || before.value === 'closing' ? 'open' : 'close';
  } else if (['switch', 'light', 'fan'].includes(domain)) {
    if (value === 'toggle') value = before.value === 'on' ? 'off' : 'on';
    value ??= before.value === 'on' || 'speed' in command || 'preset' in command ? 'on' : 'off';
  }
  return { ...command, value };
}

/** Compares with the present target when only one is given, since a device may not. */
function checkTargets(name: string, command: EntityCommand, before: Reading): void {
  if (command.targetLow === undefined && command.targetHigh === undefined) return;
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

export function isStop({ domain }: Entity, { value }: EntityCommand): boolean {
  return MOVING_DOMAINS.includes(domain) && value === 'stop';
}

/** Whether a reading shows the command done or, with `underWay`, being carried out. */
export function showsCommand(entity: Entity, command: EntityCommand, reading: Reading, underWay: boolean): boolean {
  const { domain } = entity;
  const isSame = (field: string): boolean => {
    const [wanted, reported] = [command[field], reading[field]];
    if (typeof wanted !== 'number') return wanted === undefined || wanted === reported;
    // Devices compute in 32-bit floats, and MQTT prints six decimals. The next step is always another value.
    const tolerance = Math.min(1e-6 * Math.max(1, Math.abs(wanted)), stepOf(entity, field) / 4);
    return Math.abs(Math.fround(wanted) - Math.fround(asNumber(reported) ?? Number.NaN)) <= tolerance;
  };
  const results = RESULTS[domain]?.[String(command.value)];
  if (results) return results.slice(0, underWay ? undefined : 1).includes(String(reading.value));
  if (!MOVING_DOMAINS.includes(domain)) return Object.keys(command).every(isSame);

  if (command.value === 'stop') return !isMoving(reading);
  const [target, position] = [targetPosition(command), positionOf(reading)];
  if (!isMoving(reading)) return isSame('tilt') && (target === undefined || target === position);
  if (!underWay || target === undefined) return underWay;
  const isUp = target === 100 || (target !== 0 && target > (position ?? 0));
  return reading.value === (isUp ? 'opening' : 'closing');
}

/** Whether the entity's state can confirm the command. */
export function isObservable(entity: Entity, command: EntityCommand, before: Reading): boolean {
  if (!hasState(entity) || command.value === 'check') return false;
  // Many locks report an opened latch as unlocked, which proves nothing when it was unlocked before.
  return !(entity.domain === 'lock' && command.value === 'open' && before.value === 'unlocked');
}

/** Describes what the command does if that needs `--yes`, completing "This will …". */
export function hazardOf(
  { domain, name, deviceClass = '' }: Entity,
  command: EntityCommand,
  before: Reading,
  { isAssumed, isStateTrusted }: EntityWrite,
): string | undefined {
  const { value } = command;
  if (domain === 'cover' && WINDOW_COVERINGS.includes(deviceClass)) return undefined;
  if (MOVING_DOMAINS.includes(domain)) {
    // A closing cover may still report where it started, so any position may reverse it.
    const from = isAssumed || before.value === 'closing' ? 0 : (positionOf(before) ?? 0);
    const to = targetPosition(command) ?? 0;
    return value === 'open' || to > from || (to === 100 && !isStateTrusted) ? `open "${name}"` : undefined;
  }
  if (domain === 'lock') return value === 'lock' ? undefined : `${value} "${name}"`;
  if (domain === 'update') return value === 'install' ? `install the update "${name}"` : undefined;
  if (domain !== 'alarm_control_panel') return undefined;
  return { disarm: `disarm "${name}"`, trigger: `sound "${name}"` }[String(value)];
}
