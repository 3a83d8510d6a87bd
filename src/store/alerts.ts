import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { isObject, type Json } from '../core/json.js';
import { damaged, parseVersioned, readIfPresent } from './files.js';
import { acquireLock } from './lock.js';
import { writeAtomically } from './write.js';

const VERSION = 1;
const STATES = ['pending', 'firing', 'doubtful'] as const;
const LOCK = { staleMs: 10_000, timeout: { ms: 60_000, message: 'Another run of the same command has not finished.' } };

/** What an alert says, whether it is firing or resolved. */
export interface Alert {
  device: string;
  /** A kind of alarm, `fault`, `offline`, `unreadable`, or a condition as it was typed. */
  rule: string;
  /** What it is about, such as a sensor. */
  name: string;
  value: Json;
  unit?: string;
  /** One sentence for people. */
  message: string;
}

export type AlertLine = { type: 'firing' | 'resolved'; time: string } & Alert;

/** A rule that holds for one subject of one device. */
export interface OpenAlert {
  deviceId: string;
  subject: string;
  alert: Alert;
  /** When it is to fire, or was, in milliseconds since 1970. */
  due: number;
  /** `doubtful` has fired and may have ended unseen, so it fires again at the next report. */
  state: (typeof STATES)[number];
}

export interface Undelivered {
  /** The flag that names where it goes, or `stdout`. */
  target: string;
  /** The changes of one alert have one key, and are delivered in order. */
  key: string;
  line: AlertLine;
}

export interface AlertMemory {
  open: OpenAlert[];
  undelivered: Undelivered[];
}

export interface AlertFile extends AlertMemory {
  save(memory: AlertMemory): void;
  release(): void;
}

const hasTexts = (value: unknown, ...fields: string[]): boolean =>
  isObject(value) && fields.every((field) => typeof value[field] === 'string');
const isAlert = (value: unknown): boolean => hasTexts(value, 'device', 'rule', 'name', 'message');
const isOpenAlert = (value: Json): boolean =>
  isObject(value) &&
  hasTexts(value, 'deviceId', 'subject') &&
  STATES.some((state) => state === value.state) &&
  isAlert(value.alert) &&
  Number.isFinite(value.due);
const isUndelivered = (value: Json): boolean =>
  isObject(value) && hasTexts(value, 'target', 'key') && isAlert(value.line) && hasTexts(value.line, 'type', 'time');

function read(path: string): AlertMemory {
  const bytes = readIfPresent(path);
  if (!bytes) return { open: [], undelivered: [] };
  const { open, undelivered } = parseVersioned(path, bytes, VERSION);
  if (!Array.isArray(open) || !open.every(isOpenAlert)) throw damaged(path, '"open" is not a list of alerts');
  if (!Array.isArray(undelivered) || !undelivered.every(isUndelivered)) {
    throw damaged(path, '"undelivered" is not a list of changes');
  }
  return { open, undelivered } as unknown as AlertMemory;
}

/** Locks and reads what `alert --once` remembers. Each `job` has a file of its own, so none takes another's changes. */
export async function openAlertFile(home: string, job: unknown, signal: AbortSignal): Promise<AlertFile> {
  const name = createHash('sha256').update(JSON.stringify(job)).digest('hex').slice(0, 16);
  const path = join(home, 'alerts', `${name}.json`);
  const format = (memory: AlertMemory): string => `${JSON.stringify({ version: VERSION, ...memory }, undefined, 2)}\n`;
  const { isHeld, release } = await acquireLock(`${path}.lock`, LOCK, signal);
  try {
    const stored = read(path);
    let saved = format(stored);
    const save = (memory: AlertMemory): void => {
      const text = format(memory);
      // A run that was suspended for long has lost its lock, and later runs know better.
      if (text !== saved && isHeld()) writeAtomically(path, text, undefined, { inheritsOwner: true });
      saved = text;
    };
    return { ...stored, save, release };
  } catch (error) {
    release();
    throw error;
  }
}
