import type { JsonObject } from '../../core/json.js';
import type { Gen1Model } from './gen1.js';
import type { Gen2Model } from './gen2.js';

// Devices for the simulators. Each function takes the MAC.

type Parts = Record<string, [config: JsonObject, status: JsonObject]>;

const bare = (mac: string): string => mac.replaceAll(':', '').toUpperCase();
const DHCP = { enable: true, ssid: 'Home', is_open: false, ipv4mode: 'dhcp', ip: null, netmask: null, gw: null };

function gen2(mac: string, app: string, model: string, parts: Parts, sys: JsonObject = {}): Gen2Model {
  const id = `shelly${app}-${bare(mac)}`.toLowerCase();
  const fw_id = '20260311-095847/1.7.5-g9979d16';
  const each = (side: 0 | 1): JsonObject =>
    Object.fromEntries(
      Object.entries(parts).map(([key, part]) => [
        key,
        { id: Number(key.split(':')[1]), ...(side === 0 && { name: null }), ...part[side] },
      ]),
    );
  const device = { name: null, mac: bare(mac), fw_id, eco_mode: false };
  return {
    shelly: { name: null, id, mac: bare(mac), model, gen: 2, fw_id, ver: '1.7.5', app },
    config: {
      ...each(0),
      cloud: { enable: false, server: null },
      mqtt: { enable: false, server: null, client_id: id, user: null, ssl_ca: null, topic_prefix: id, rpc_ntf: true },
      sys: {
        device,
        location: { tz: 'UTC', lat: null, lon: null },
        debug: { websocket: { enable: false } },
        cfg_rev: 1,
      },
      wifi: { sta: DHCP, roam: { rssi_thr: -80, interval: 60 } },
      ws: { enable: false, server: null },
    },
    status: {
      ...each(1),
      sys: { mac: bare(mac), restart_required: false, available_updates: {}, reset_reason: 1, ...sys },
      wifi: { status: 'got ip', ssid: 'Home', rssi: -57 },
    },
  };
}

const METERED = { apower: 0, voltage: 231.4, aenergy: { total: 1520.5 }, temperature: { tC: 41.2 } };
const RELAY: Parts[string] = [
  { initial_state: 'restore_last', auto_off: false, auto_off_delay: 60, power_limit: 2800 },
  { output: false, source: 'init', ...METERED },
];
const INPUTS: Parts = {
  'input:0': [{ type: 'switch' }, { state: false }],
  'input:1': [{ type: 'button' }, { state: null }],
};
const BATTERY: Parts = { 'devicepower:0': [{}, { battery: { V: 2.98, percent: 94 } }] };
const ALARM: Parts[string] = [{}, { alarm: false, mute: false }];

export const plus2pm = (mac: string): Gen2Model =>
  gen2(mac, 'Plus2PM', 'SNSW-102P16EU', { 'switch:0': RELAY, 'switch:1': RELAY, ...INPUTS });

export const plus2pmCover = (mac: string): Gen2Model =>
  gen2(mac, 'Plus2PM', 'SNSW-102P16EU', {
    'cover:0': [{ maxtime_open: 20 }, { state: 'closed', pos_control: true, current_pos: 0, ...METERED }],
    ...INPUTS,
  });

export const plusRgbw = (mac: string): Gen2Model =>
  gen2(mac, 'PlusRGBWPM', 'SNDC-0D4P10WW', {
    'rgbw:0': [{ transition_duration: 3 }, { output: false, brightness: 100, rgb: [255, 255, 255], white: 0 }],
  });

export const plusSmoke = (mac: string): Gen2Model =>
  gen2(mac, 'PlusSmoke', 'SNSN-0031Z', { 'smoke:0': ALARM, ...BATTERY }, { wakeup_period: 86_400 });

function gen1(mac: string, type: string, name: string, settings: JsonObject, status: JsonObject): Gen1Model {
  const hostname = `${name}-${bare(mac)}`;
  const fw = '20230913-112234/v1.14.0-gcb84623';
  return {
    shelly: { type, mac: bare(mac), fw },
    settings: {
      device: { type, mac: bare(mac), hostname },
      wifi_ap: { enabled: false, ssid: hostname, key: '' },
      wifi_sta: { enabled: true, ssid: 'Home', ipv4_method: 'dhcp', ip: null, gw: null, mask: null },
      mqtt: { enable: false, server: '192.168.33.3:1883', user: '', id: hostname, keep_alive: 60, retain: false },
      coiot: { enabled: true, update_period: 15, peer: '' },
      sntp: { server: 'time.google.com', enabled: true },
      name: null,
      fw,
      debug_enable: false,
      ...settings,
    },
    status: { wifi_sta: { connected: true, ssid: 'Home', rssi: -63 }, mac: bare(mac), ...status },
  };
}

const METER = { power: 0, is_valid: true, total: 6000 };
const GEN1_INPUTS = [{ input: 0, event: '', event_cnt: 0 }];
const SWITCHED = { ison: false, has_timer: false, timer_duration: 0, source: 'http' };

export const shelly1pm = (mac: string): Gen1Model =>
  gen1(
    mac,
    'SHSW-PM',
    'shelly1pm',
    {
      mode: 'relay',
      relays: [{ name: null, ison: false, default_state: 'last', auto_off: 0, max_power: 3500, schedule_rules: [] }],
    },
    { relays: [{ ...SWITCHED, overpower: false }], meters: [METER], inputs: GEN1_INPUTS },
  );

export const shelly25Roller = (mac: string): Gen1Model =>
  gen1(
    mac,
    'SHSW-25',
    'shellyswitch25',
    { mode: 'roller', relays: [{ name: null }, { name: null }], rollers: [{ maxtime: 20, button_type: 'momentary' }] },
    {
      rollers: [{ state: 'stop', current_pos: 0, positioning: true }],
      meters: [METER, { ...METER }],
      inputs: GEN1_INPUTS,
    },
  );

export function colorBulb(mac: string): Gen1Model {
  const look = { red: 255, green: 255, blue: 255, white: 0, gain: 100, temp: 4000, brightness: 100 };
  const settings = { mode: 'color', lights: [{ ...look, default_state: 'last' }] };
  return gen1(mac, 'SHCB-1', 'shellycolorbulb', settings, {
    lights: [{ ...SWITCHED, mode: 'color', ...look }],
    meters: [METER],
  });
}

export const floodGen1 = (mac: string): Gen1Model =>
  gen1(
    mac,
    'SHWT-1',
    'shellyflood',
    { sleep_mode: { period: 24, unit: 'h' } },
    { flood: false, tmp: { tC: 18.5, is_valid: true }, bat: { value: 91, voltage: 2.9 } },
  );
