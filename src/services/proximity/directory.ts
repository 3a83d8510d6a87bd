import { createRequire } from 'node:module';
import { parseLabel, sameLabel } from '../../core/device.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { parseMac } from '../../core/mac.js';
import { isRandomised } from '../../core/proximity/signal.js';
import { suggest } from '../../core/text.js';
import type { Session } from '../../runtime/session.js';
import { type ProximityNotes, readProximityNotes, updateProximityNotes } from '../../store/proximity.js';

/** The IEEE hands out blocks of 36, 28 and 24 bits; the longest match names the maker. */
const PREFIX_DIGITS = [9, 7, 6];
const MAC_HINT = 'A MAC looks like AA:BB:CC:DD:EE:FF; `espctl proximity list --all` shows those that are heard.';

/** A MAC with what a person would know it by. */
export interface Known {
  mac: string;
  label: string | null;
  vendor: string | null;
  randomised: boolean;
}

/** Turns names into MACs and back: by label first, then by the adopted devices. */
export class Directory {
  readonly #session: Session;
  readonly #notes: ProximityNotes;
  #adoptedNames: Map<string | null, string> | undefined;

  constructor(session: Session) {
    this.#session = session;
    this.#notes = readProximityNotes(session.store.home);
  }

  /** The MAC of a target: a MAC in any spelling, a label, or an adopted device. With none, the paired device. */
  resolve(target: string | undefined): string {
    if (target === undefined) return this.#paired();
    const name = target.trim().normalize();
    const { devices } = this.#session.store.registry;
    const device = devices.find((one) => sameLabel(one.name, name));
    const mac = parseMac(name) ?? macLabelled(this.#notes, name) ?? device?.mac;
    if (mac) return mac;
    if (device) {
      const hint = `Label its MAC with the same name: espctl proximity label MAC "${device.name}"`;
      throw badInput(`${device.name} does not report its MAC address.`, hint);
    }
    const names = [
      ...Object.values(this.#notes.stations).flatMap(({ label }) => label ?? []),
      ...devices.map((one) => one.name),
    ];
    const hint = names.length === 0 || /[:.]/.test(name) ? MAC_HINT : suggest(name, [...new Set(names)]);
    throw badInput(`"${target}" is not a MAC, a label or an adopted device.`, hint);
  }

  labelOf(mac: string): string | null {
    this.#adoptedNames ??= new Map(this.#session.store.registry.devices.map((device) => [device.mac, device.name]));
    return this.#notes.stations[mac]?.label ?? this.#adoptedNames.get(mac) ?? null;
  }

  describe(mac: string): Known {
    const randomised = isRandomised(mac);
    return { mac, label: this.labelOf(mac), vendor: randomised ? null : vendorOf(mac), randomised };
  }

  /** The calibration from this receiver, else from any other. */
  atOneMetre(mac: string, receiver: string): number | undefined {
    const readings = Object.entries(this.#notes.stations[mac]?.atOneMetre ?? {});
    return (readings.find(([name]) => name === receiver) ?? readings[0])?.[1];
  }

  labels(): { mac: string; label: string }[] {
    return Object.entries(this.#notes.stations).flatMap(([mac, { label }]) => (label ? [{ mac, label }] : []));
  }

  labelled(): Known[] {
    return this.labels().map(({ mac }) => this.describe(mac));
  }

  #paired(): string {
    if (this.#notes.paired) return this.#notes.paired;
    throw new EspctlError('USAGE', 'Say which device to listen for.', {
      hint: 'Give its MAC or label, or pair one with `espctl proximity pair`.',
    });
  }
}

/** The table is 5 MB, so it stays outside the bundle and loads on first use. */
function vendorOf(mac: string): string | null {
  const vendors: Record<string, string> = createRequire(import.meta.url)('oui-data');
  const digits = mac.replaceAll(':', '');
  const entry = PREFIX_DIGITS.map((length) => vendors[digits.slice(0, length)]).find(Boolean);
  return entry?.split('\n')[0] ?? null;
}

function macLabelled({ stations }: ProximityNotes, name: string): string | undefined {
  return Object.entries(stations).find(([, { label }]) => label !== undefined && sameLabel(label, name))?.[0];
}

export function parseStationLabel(text: string): string {
  if (parseMac(text)) throw badInput(`"${text}" cannot be a label: it reads as a MAC.`, 'The MAC comes first.');
  return parseLabel(text, 'name');
}

/** Updates the proximity file, unless this is a dry run. */
export async function saveNotes(session: Session, change: (notes: ProximityNotes) => void): Promise<void> {
  if (!session.settings.dryRun) await updateProximityNotes(session.store.home, session.signal, change);
}

/** A label names one MAC, so it moves from any other: a phone that changed its private address keeps its name. */
export function putLabel(session: Session, notes: ProximityNotes, mac: string, label: string): void {
  const holder = macLabelled(notes, label);
  if (holder && holder !== mac) {
    session.ui.warn(`"${label}" no longer names ${holder}.`);
    dropLabel(notes, holder);
  }
  notes.stations[mac] = { ...notes.stations[mac], label };
}

function dropLabel({ stations }: ProximityNotes, mac: string): void {
  const { atOneMetre } = stations[mac] ?? {};
  if (atOneMetre) stations[mac] = { atOneMetre };
  else delete stations[mac];
}

/** Names a MAC. Null removes its label. */
export async function labelStation(session: Session, target: string, name: string | null): Promise<Known> {
  const directory = new Directory(session);
  const mac = directory.resolve(target);
  const label = name === null ? null : parseStationLabel(name);
  await saveNotes(session, (notes) => (label === null ? dropLabel(notes, mac) : putLabel(session, notes, mac, label)));
  return { ...directory.describe(mac), label };
}
