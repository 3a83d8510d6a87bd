import type { Identity } from '../../core/device.js';
import type { Topics } from './topics.js';

/** `StateText1` and `StateText2`, which stand for off and on in every reply. */
export type StateWords = { off: string; on: string };

export const USUAL_WORDS: StateWords = { off: 'OFF', on: 'ON' };

export type TasmotaFacts = {
  /** Including the relays of a shutter. */
  hasRelay: boolean;
  hasLight: boolean;
  hasShutter: boolean;
  words: StateWords;
  /** The build, such as `tasmota`, `sensors` or `tasmota32`. */
  variant?: string;
  topics?: Topics;
  mqttClient?: string;
  /** The value of `SaveData` to put back, while espctl holds saving off for a pattern. */
  pausedSaveData?: number;
};

export function factsOf({ facts }: Pick<Identity, 'facts'>): TasmotaFacts {
  return { hasRelay: false, hasLight: false, hasShutter: false, words: USUAL_WORDS, ...facts };
}
