import type { EntityCommand, Reading } from '../capabilities/entities.js';
import type { NodeEntity, Transport } from './transport.js';

// A template entity with neither `optimistic` nor a lambda runs its actions but reports its initial state forever.
// No route shows that setting, so a state that could be the initial one does not show what the hardware is doing.

/** ESPHome keeps the state of these itself, or reports none until it has one. */
const ALWAYS_TRACKED = ['light', 'lock', 'alarm_control_panel', 'update'];
/** These report after every command if they track their state at all, even when nothing changed. */
const REPORT_REPEATS = ['light', 'fan', 'number', 'select', 'text', 'date', 'time', 'datetime'];

/** Whether a reading is reliable enough to skip a command that asks for the same state. */
export function canSkip(transport: Transport, entity: NodeEntity, command: EntityCommand, reading: Reading): boolean {
  if (entity.isAssumed || transport.readsRetained) return false;
  switch (entity.domain) {
    case 'switch':
    case 'fan':
      return reading.value === 'on';
    case 'cover':
    case 'valve':
      return command.tilt === undefined && (reading.value === 'closed' || Number(reading.position) < 100);
    default:
      return ALWAYS_TRACKED.includes(entity.domain);
  }
}

/** Whether the entity can confirm a command that changes nothing, by reporting its state again without being asked. */
export function confirmsRepeats(transport: Transport, entity: NodeEntity): boolean {
  return !transport.polls && !entity.isAssumed && REPORT_REPEATS.includes(entity.domain);
}
