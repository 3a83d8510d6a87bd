import { asArray, asObject, isObject, type Json, type JsonObject } from '../../core/json.js';

const LONGEST_TEXT = 32;

/** A part of what `/cfg.json` holds on a new board, with the passwords that WLED keeps in another file. */
export function defaultSettings(mac: string): JsonObject {
  const suffix = mac.slice(-6);
  const network = { ssid: 'Home', psk: 'wifi-secret', ip: [0, 0, 0, 0], gw: [0, 0, 0, 0], sn: [255, 255, 255, 0] };
  const output = { start: 0, len: 30, pin: [16], order: 0, rev: false, type: 22 };
  const topics = { device: `wled/${suffix}`, group: 'wled/all' };
  return {
    rev: [1, 0],
    vid: 2508020,
    id: { mdns: `wled-${suffix}`, name: 'WLED', inv: 'Light' },
    nw: { ins: [network] },
    ap: { ssid: 'WLED-AP', psk: 'wled1234', chan: 1 },
    hw: { led: { total: 30, maxpwr: 850, fps: 42, rgbwm: 255, ins: [output] } },
    light: { 'scale-bri': 100, gc: { bri: 1, col: 2.8, val: 2.8 }, tr: { dur: 7 } },
    def: { ps: 0, on: true, bri: 128 },
    if: {
      sync: { port0: 21324, send: { en: false, dir: true, grp: 1 } },
      live: { en: true, timeout: 25 },
      mqtt: { en: false, broker: '', port: 1883, user: '', psk: '', cid: `WLED-${suffix}`, topics },
    },
    ota: { lock: false, psk: 'wledota', aota: true },
    um: {},
  };
}

export function settingAt(settings: JsonObject, key: string): Json | undefined {
  return key.split('.').reduce<Json | undefined>((value, name) => asObject(value)[name], settings);
}

/** As `/json/cfg` has them: a password is replaced by its length. */
export function publicSettings(value: Json | undefined): Json {
  if (Array.isArray(value)) return value.map(publicSettings);
  if (!isObject(value)) return value ?? null;
  const entries = Object.entries(value).map(([name, part]) => {
    if (name === 'um') return [name, part];
    return name === 'psk' ? ['pskl', Buffer.byteLength(String(part))] : [name, publicSettings(part)];
  });
  return Object.fromEntries(entries);
}

/** An unknown key and a value of another type are ignored, and a long text is cut off. */
function merge(old: Json | undefined, given: Json | undefined, name: string): Json | undefined {
  if (Array.isArray(old)) {
    return Array.isArray(given) ? given.map((item, at) => merge(old[at] ?? old[0], item, name) ?? null) : old;
  }
  if (isObject(old)) {
    return Object.fromEntries(Object.entries(old).map(([key, part]) => [key, merge(part, asObject(given)[key], key)]));
  }
  if (typeof given !== typeof old) return old;
  return typeof given === 'string' && name !== 'psk' ? given.slice(0, LONGEST_TEXT) : given;
}

/** Applies a POST to `/json/cfg`, which resets some keys that it leaves out. */
export function mergePosted(settings: JsonObject, posted: JsonObject): JsonObject {
  const ota = asObject(settings.ota);
  const isOtaLocked = ota.lock === true && asObject(posted.ota).psk !== ota.psk;
  const merged = asObject(merge(settings, { ...posted, ...(isOtaLocked && { ota }) }, ''));
  const reset = (group: string, defaults: JsonObject): void => {
    for (const [name, value] of Object.entries(defaults)) {
      if (settingAt(posted, `${group}.${name}`) === undefined) asObject(settingAt(merged, group))[name] = value;
    }
  };
  reset('hw.led', { rgbwm: 255, fps: 42 });
  reset('light.gc', { bri: 1, col: 1 });
  const lengths = asArray(settingAt(merged, 'hw.led.ins')).map((output) => Number(asObject(output).len));
  asObject(settingAt(merged, 'hw.led')).total = lengths.reduce((sum, length) => sum + length, 0);
  return { ...merged, vid: settings.vid };
}
