import { badInput, type EspctlError } from '../../core/errors.js';
import { count } from '../../core/text.js';
import type { Session } from '../../runtime/session.js';
import { isEndless, type Observation, type Observations, type Source } from './heard.js';

/** A pipe may never end, so it draws a warning after this many frames without a signal. */
const WARN_AFTER_FRAMES = 100;
const HINT = 'Capture in monitor mode, on another device, with an adapter whose driver reports the signal in dBm.';

/** Counts frames, to tell missing signal strength from a missing device. */
export class SignalCheck {
  frames = 0;
  #hasSignal = false;

  add(event: Observation): void {
    if (event.type !== 'send') return;
    this.frames++;
    this.#hasSignal ||= event.rssi !== undefined;
  }

  get lacksSignal(): boolean {
    return this.frames > 0 && !this.#hasSignal;
  }

  /** `origin` completes "3 frames ...". */
  error(origin = 'in the capture'): EspctlError {
    return badInput(`espctl read ${count(this.frames, 'frame')} ${origin}, but found no signal strength (RSSI).`, HINT);
  }
}

/** Passes a capture on, and throws at its end when none of its frames had a signal strength. */
export async function* requireSignal({ ui }: Session, source: Source, capture: Observations): Observations {
  const [all, stations] = [new SignalCheck(), new SignalCheck()];
  let hasWarned = false;
  const warn = (): void => {
    if (!hasWarned) ui.warn(`${stations.error('from devices other than access points').message} ${HINT}`);
    hasWarned = true;
  };
  const mayNeverEnd = isEndless(source);
  for await (const batch of capture) {
    for (const event of batch) {
      all.add(event);
      if (event.type === 'send' && event.role !== 'access-point') stations.add(event);
    }
    if (mayNeverEnd && stations.lacksSignal && stations.frames >= WARN_AFTER_FRAMES) warn();
    yield batch;
  }
  if (all.lacksSignal) throw all.error();
  if (stations.lacksSignal) warn();
}
