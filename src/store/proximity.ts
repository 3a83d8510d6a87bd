import { join } from 'node:path';
import { isObject } from '../core/json.js';
import { parseMac } from '../core/mac.js';
import { damaged, parseVersioned, readIfPresent } from './files.js';
import { transact } from './transaction.js';

const VERSION = 1;

/** The user's notes on a phone or any other device that the sensors detect. */
export interface StationNote {
  label?: string;
  /** Its signal at one metre in dBm, by the name of the sensor that measured it. */
  atOneMetre?: Record<string, number>;
}

/** The content of `proximity.json`. */
export interface ProximityNotes {
  version: number;
  /** The MAC that `proximity pair` paired last. */
  paired: string | null;
  /** By MAC. */
  stations: Record<string, StationNote>;
}

const pathIn = (home: string): string => join(home, 'proximity.json');

function isNote(value: unknown): boolean {
  if (!isObject(value)) return false;
  const { label = '', atOneMetre = {} } = value;
  return typeof label === 'string' && isObject(atOneMetre) && Object.values(atOneMetre).every(Number.isFinite);
}

export function readProximityNotes(home: string): ProximityNotes {
  const path = pathIn(home);
  const empty: ProximityNotes = { version: VERSION, paired: null, stations: {} };
  const bytes = readIfPresent(path);
  if (!bytes) return empty;
  const document = parseVersioned(path, bytes, VERSION);
  if (!isObject(document.stations)) throw damaged(path, 'it has no "stations"');
  const broken = Object.entries(document.stations).find(([, note]) => !isNote(note));
  if (broken) throw damaged(path, `the entry of ${broken[0]} has a field of the wrong type`);
  const notes = { ...empty, ...(document as Partial<ProximityNotes>) };
  // In a file that was edited by hand, a MAC in another spelling would never match a frame's.
  const stations = Object.entries(notes.stations).map(([mac, note]): [string, StationNote] => [
    parseMac(mac) ?? mac,
    note.label === undefined ? note : { ...note, label: note.label.trim().normalize() },
  ]);
  return { ...notes, paired: parseMac(notes.paired) ?? null, stations: Object.fromEntries(stations) };
}

/** Changes the file under the lock. If `change` throws, nothing is written. */
export function updateProximityNotes(
  home: string,
  signal: AbortSignal,
  change: (notes: ProximityNotes) => void,
): Promise<void> {
  return transact(home, [pathIn(home)], signal, (write) => {
    const notes = readProximityNotes(home);
    change(notes);
    write(pathIn(home), `${JSON.stringify(notes, undefined, 2)}\n`);
  });
}
