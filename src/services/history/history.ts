import type { AdoptedDevice } from '../../core/device.js';
import { matchAll, withoutExcluded } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { type HistoryEntry, readHistory } from '../../store/history.js';

/** What a rename enters in the log, before the new name. */
export const RENAMED_TO = 'nothing; its name changes to ';

export interface HistoryFilter {
  sinceMs?: number;
  failedOnly?: boolean;
  /** How many of the latest entries to give; 0 for all. */
  limit: number;
}

/** The log also knows serial ports, and devices that are forgotten or renamed, so a selector may name those too. */
function namesFor(session: Session, selectors: string[], entries: HistoryEntry[]): Set<string> {
  const { devices } = session.store.registry;
  const logged = new Set(entries.map(({ device }) => device.toLowerCase()));
  const adopted = new Set(devices.map(({ name }) => name.toLowerCase()));
  const blank = { kind: '', address: null, mac: null, firmware: { name: null, version: null }, routes: {}, facts: {} };
  const former = [...logged]
    .filter((name) => !adopted.has(name))
    .map((name): AdoptedDevice => ({ ...blank, id: name, name, tags: [], preferences: {} }));
  const known = [...devices, ...former];
  const chosen = withoutExcluded(session, matchAll(known, selectors), known);
  return new Set(chosen.flatMap((choice) => ('device' in choice ? choice.device.name.toLowerCase() : [])));
}

/** The entries of these devices, with those from before a rename. */
function entriesOf(names: Set<string>, entries: HistoryEntry[]): HistoryEntry[] {
  const known = new Set(names);
  const isTheirs = ({ device, sent: [line], error }: HistoryEntry): boolean => {
    const isRename = !error && typeof line === 'string' && line.startsWith(RENAMED_TO);
    if (isRename && known.has(line.slice(RENAMED_TO.length).toLowerCase())) known.add(device.toLowerCase());
    return known.has(device.toLowerCase());
  };
  return entries.toReversed().filter(isTheirs).reverse();
}

/** The changes that espctl made or tried, oldest first. */
export function listHistory(session: Session, { sinceMs, failedOnly, limit }: HistoryFilter): HistoryEntry[] {
  const entries = readHistory(session.store.home);
  const { devices, excluded } = session.settings;
  const selectors = devices ?? (excluded && ['all']);
  const chosen = selectors ? entriesOf(namesFor(session, selectors, entries), entries) : entries;
  const since = sinceMs === undefined ? '' : new Date(Date.now() - sinceMs).toISOString();
  return chosen.filter(({ time, error }) => time >= since && (!failedOnly || error)).slice(-limit);
}
