import type { Device } from '../core/device.js';
import { type HistoryEntry, readHistory } from '../store/history.js';
import { matchAll } from './run/select.js';
import type { Session } from './session.js';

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
    .map((name): Device => ({ ...blank, id: name, name, tags: [], preferences: {} }));
  const chosen = matchAll([...devices, ...former], selectors);
  return new Set(chosen.flatMap((choice) => ('device' in choice ? choice.device.name.toLowerCase() : [])));
}

/** The changes that espctl made or tried, oldest first. */
export function listHistory(session: Session, { sinceMs, failedOnly, limit }: HistoryFilter): HistoryEntry[] {
  const entries = readHistory(session.store.home);
  const { devices: selectors } = session.settings;
  const names = selectors && namesFor(session, selectors, entries);
  const since = sinceMs === undefined ? '' : new Date(Date.now() - sinceMs).toISOString();
  return entries
    .filter(
      ({ time, device, error }) =>
        time >= since && (!failedOnly || error) && (!names || names.has(device.toLowerCase())),
    )
    .slice(-limit);
}
