import { type Device, isAdopted } from '../core/device.js';
import { formatDuration, parseDuration } from '../core/duration.js';
import { badInput, type ErrorCode, messageOf } from '../core/errors.js';
import { asNumber } from '../core/json.js';
import { type Moment, readMoment, writeMoment } from '../store/seen.js';
import type { Session } from './session.js';

/** Why a deep-sleep device may be silent. */
export interface Sleep {
  /** `overdue` once it has not been seen for longer than `sleepsMs`. */
  state: 'asleep' | 'overdue';
  sleepsMs: number;
  /** Undefined if it has never answered. The wait is then counted from when espctl first missed it. */
  lastSeen: Date | undefined;
  /** When it becomes overdue, or became so. */
  due: Date;
  /** The same in one sentence. */
  text: string;
}

/** The ways in which a sleeping device fails to answer. A broker that is down, or a refused login, is none of them. */
const SILENCE: readonly ErrorCode[] = ['UNREACHABLE', 'TIMEOUT', 'CONNECTION_LOST'];

export const isSilence = ({ code }: { code: ErrorCode }): boolean => SILENCE.includes(code);

const warned = new WeakSet<Session>();

/** A home that cannot be written fails no command, and matters only for a sleeper, which would become overdue. */
function note(session: Session, device: Device, moment: Moment, time: Date): void {
  if (!isAdopted(device) || session.settings.dryRun) return;
  try {
    writeMoment(session.store.home, device.id, moment, time);
  } catch (fault) {
    if (warned.has(session) || !(device.preferences.sleeps ?? device.facts.sleepsMs)) return;
    session.ui.warn(`The time when ${device.name} was last seen was not stored. ${messageOf(fault)}`);
    warned.add(session);
  }
}

/** Notes that the device itself has just answered or reported. A retained message is not such a report. */
export function noteSeen(session: Session, device: Device, now = new Date()): void {
  note(session, device, 'last', now);
}

/** When any run of espctl last heard from the device. */
export function lastSeen(session: Session, device: Device): Date | undefined {
  return isAdopted(device) ? readMoment(session.store.home, device.id, 'last') : undefined;
}

/** How long a device may be silent: what `device set --sleeps` stored, else what its driver put in `facts.sleepsMs`. */
export function sleepsMsOf({ name, preferences, facts }: Device): number | undefined {
  const { sleeps } = preferences;
  if (sleeps === undefined) return asNumber(facts.sleepsMs);
  if (sleeps === 'never') return undefined;
  try {
    return parseDuration(String(sleeps));
  } catch (error) {
    throw badInput(
      `The "sleeps" preference of ${name} is wrong. ${messageOf(error)}`,
      'Correct it with `espctl device set --sleeps DURATION`.',
    );
  }
}

/** Judges a device that does not answer. Undefined means that it is not a deep-sleep device, and so is offline. */
export function sleepOf(session: Session, device: Device, now = new Date()): Sleep | undefined {
  const sleepsMs = sleepsMsOf(device);
  if (sleepsMs === undefined || !isAdopted(device)) return undefined;
  const seen = lastSeen(session, device);
  const since = seen ?? readMoment(session.store.home, device.id, 'awaited');
  if (!since) note(session, device, 'awaited', now);
  const silentMs = Math.max(0, now.getTime() - (since ?? now).getTime());
  const history = seen ? `was last seen ${formatDuration(silentMs)} ago` : 'has not been seen yet';
  return {
    state: silentMs > sleepsMs ? 'overdue' : 'asleep',
    sleepsMs,
    lastSeen: seen,
    due: new Date(now.getTime() - silentMs + sleepsMs),
    text: `It sleeps for up to ${formatDuration(sleepsMs)}, and ${history}.`,
  };
}
