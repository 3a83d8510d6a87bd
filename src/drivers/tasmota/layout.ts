import { asArray, asNumber, asObject, asString, type Json, type JsonObject } from '../../core/json.js';
import type { StateWords, TasmotaFacts } from './facts.js';
import { field } from './reply.js';
import { buildOf, type Status } from './status.js';

// Relays, lights and the motors of shutters are all `POWERn`. This tells them apart.

export interface Relay {
  index: number;
  name?: string;
}

export interface LightUnit {
  /** Its index among the `POWERn`. */
  index: number;
  name: string;
  type: 'dimmer' | 'cct' | 'rgb' | 'rgbw' | 'rgbct';
  /** The command that sets its brightness, which is also the key that reports it. */
  dimmer: string;
}

export interface Shutter {
  index: number;
  relays: number[];
  /** It reports 0 for open. */
  isInverted: boolean;
}

export interface Layout {
  relays: Relay[];
  lights: LightUnit[];
  shutters: Shutter[];
}

const BY_CHANNELS = ['dimmer', 'dimmer', 'cct', 'rgb', 'rgbw', 'rgbct'] as const;

/** The state words in a message, by index. A lone `POWER` is index 1. */
export function powerWordsIn(message: Json | undefined): Map<number, string> {
  const entries = Object.entries(asObject(message)).flatMap(([key, word]) => {
    const index = /^POWER([1-9]\d?)?$/.exec(key);
    return index && typeof word === 'string' ? [[Number(index[1] ?? 1), word] as const] : [];
  });
  return new Map(entries.sort(([one], [other]) => one - other));
}

export function switchState(word: Json | undefined, words: StateWords): 'on' | 'off' | undefined {
  return (['on', 'off'] as const).find((state) => words[state] === word);
}

/** Lights take the last indexes. */
function lightsIn(state: JsonObject, last: number): LightUnit[] {
  const channels = asArray(state.Channel).length;
  // With SetOption68, each channel is a light.
  const separate = [...powerWordsIn(state).keys()].filter((index) => `Channel${index}` in state);
  if (separate.length > 0) {
    return separate.map((index) => ({ index, name: `channel${index}`, type: 'dimmer', dimmer: `Channel${index}` }));
  }
  // With SetOption37 from 128, the colour and the white are two lights.
  if ('Dimmer2' in state) {
    return [
      { index: last - 1, name: 'color', type: 'rgb', dimmer: 'Dimmer1' },
      { index: last, name: 'white', type: channels === 5 ? 'cct' : 'dimmer', dimmer: 'Dimmer2' },
    ];
  }
  const type = BY_CHANNELS[channels] ?? 'dimmer';
  return 'Dimmer' in state && last > 0 ? [{ index: last, name: 'light', type, dimmer: 'Dimmer' }] : [];
}

function shuttersIn(section: Json | undefined): Shutter[] {
  return Object.entries(asObject(section)).flatMap(([key, value]) => {
    const { Relay1, Relay2, Opt } = asObject(value);
    const [position, first] = [/^SHT(\d+)$/.exec(key)?.[1], asNumber(Relay1)];
    if (position === undefined || !first) return [];
    const isInverted = asString(Opt)?.endsWith('1') === true;
    return [{ index: Number(position) + 1, relays: [first, asNumber(Relay2) ?? first + 1], isInverted }];
  });
}

/** `Status.Power` is not used: it is a bit mask in some releases and binary digits in others. */
export function layoutOf(status: Status): Layout {
  const indexes = [...powerWordsIn(status.StatusSTS).keys()];
  const lights = lightsIn(asObject(status.StatusSTS), indexes.at(-1) ?? 0);
  const shutters = shuttersIn(status.StatusSHT);
  const taken = [...lights.map(({ index }) => index), ...shutters.flatMap(({ relays }) => relays)];
  const names = [field(status.Status, 'FriendlyName')].flat();
  const relays = indexes
    .filter((index) => !taken.includes(index))
    .map((index) => {
      const name = asString(names[index - 1]);
      return name && !/^(Tasmota|Sonoff)\d*$/.test(name) ? { index, name } : { index };
    });
  return { relays, lights, shutters };
}

/** The facts that decide its capabilities. */
export function layoutFacts(status: Status): Pick<TasmotaFacts, 'hasRelay' | 'hasLight' | 'hasShutter' | 'variant'> {
  const { relays, lights, shutters } = layoutOf(status);
  return {
    hasRelay: relays.length + shutters.length > 0,
    hasLight: lights.length > 0,
    hasShutter: shutters.length > 0,
    variant: buildOf(status).variant,
  };
}

export function movingShutters(status: Status): Shutter[] {
  return layoutOf(status).shutters.filter(({ index }) =>
    asNumber(asObject(field(status.StatusSNS, `Shutter${index}`)).Direction),
  );
}
