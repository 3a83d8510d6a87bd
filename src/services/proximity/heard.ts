import { EspctlError } from '../../core/errors.js';
import type { Stamped, StreamEvent, StreamNotice } from '../../core/events.js';
import { isRandomised } from '../../core/proximity/signal.js';
import type { Activity, Movement } from '../../drivers/capabilities/proximity.js';
import { isPipe } from '../../formats/capture/file.js';

/** What calibrations call a capture's receiver, which has no name. No device can have this one. */
export const CAPTURE = '(capture)';
/** A quiet source says this often that time has passed. */
export const TICK_MS = 250;

/** Where to listen. Without `pcap`, on the selected sensors. */
export interface Source {
  /** A capture, or `-` for stdin. */
  pcap?: string;
  /** Plays the capture at its own pace. */
  realtime?: boolean;
  /** Keeps only the frames of this access point's network. */
  bssid?: string;
  /** Selects the sensors of this kind. */
  kind?: string;
  forMs?: number;
}

/** Whether a source goes on until it is stopped, as sensors and pipes do. */
export function isEndless({ pcap }: Source): boolean {
  return pcap === undefined || isPipe(pcap);
}

/** What a source reports. `at` is in milliseconds since the epoch, on the capture's own clock where there is one. */
export type Observation = { at: number; device?: string } & (
  | (Activity & { role?: 'access-point' | 'prober' })
  | (Movement & { settleMs?: number })
  | { type: 'tick' }
  | StreamNotice
);

/** In batches, since a capture holds millions. */
export type Observations = AsyncIterable<Observation[]>;

export type Reading = Extract<Observation, { type: 'send' }> & { rssi: number };

export function isReading(event: Observation): event is Reading {
  return event.type === 'send' && event.rssi !== undefined;
}

/** Stamps an event with the time at which it happened. */
export function toLine<E extends StreamEvent>(event: E, at: number, device?: string): Stamped<E> {
  return Object.assign({ type: event.type, time: new Date(at).toISOString(), device }, event);
}

/** Passes on what a source says about itself. */
export function noticeLine({ at, device, ...notice }: Extract<Observation, StreamNotice>): Stamped<StreamNotice> {
  return toLine(notice, at, device);
}

export function neverHeard(mac: string, { pcap }: Source): EspctlError {
  const causes = [
    pcap ? 'it is on 5 GHz or another channel than the capture' : 'it is on 5 GHz, or on another access point',
    'it is asleep (wake it, or ping it)',
    isRandomised(mac) ? 'its randomised MAC has changed' : 'it uses a randomised MAC on this network',
    ...(pcap ? [] : ["the sensor's filters leave it out"]),
  ];
  return new EspctlError('TIMEOUT', `${mac} was never heard.`, { hint: `Likely causes: ${causes.join('; ')}.` });
}
