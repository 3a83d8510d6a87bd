import { asArray, asNumber, asObject, asString, isObject, type Json, type JsonObject } from '../../../core/json.js';
import { versionOfBuild } from '../info.js';

// Gen1's `/status` and `/settings` as the components of Gen2, so that the capabilities are written once.

const ROLLER_STATES: Record<string, string> = { open: 'opening', close: 'closing' };
const SECONDS: Record<string, number> = { m: 60, h: 3600 };

type Entry = [key: string, component: JsonObject];

const listOf = (value: Json | undefined): JsonObject[] => asArray(value).map(asObject);

function lightTypeOf({ red, temp }: JsonObject): string {
  if (red === undefined) return temp === undefined ? 'light' : 'cct';
  return temp === undefined ? 'rgbw' : 'rgbcct';
}

/** A Shelly 1 has no meter. It reports the power that its owner typed in, and no total. */
function metering(meters: JsonObject[]): JsonObject {
  const real = meters.filter(({ total, is_valid }) => total !== undefined && is_valid !== false);
  const sum = (field: string): number => real.reduce((total, meter) => total + (asNumber(meter[field]) ?? 0), 0);
  // These totals are in watt-minutes.
  return real.length > 0 ? { apower: sum('power'), aenergy: { total: sum('total') / 60 } } : {};
}

function errorsIn(channel: JsonObject, device: JsonObject): string[] {
  const errors = {
    overpower: channel.overpower === true || device.overpower === true || channel.stop_reason === 'overpower',
    overtemp: channel.overtemperature === true || device.overtemperature === true,
    load_error: Boolean(device.loaderror),
    obstruction: channel.stop_reason === 'obstacle',
    safety_switch: channel.safety_switch === true,
  };
  return Object.entries(errors).flatMap(([name, isSet]) => (isSet ? [name] : []));
}

function channelsIn(device: JsonObject): Entry[] {
  const meters = listOf(device.meters);
  const rollers = listOf(device.rollers);
  const switched = (channel: JsonObject, id: number): JsonObject => ({
    output: channel.ison,
    source: channel.source,
    timer_duration: channel.has_timer ? channel.timer_duration : undefined,
    errors: errorsIn(channel, device),
    ...metering(meters.slice(id, id + 1)),
  });
  // The relays of a roller drive its motor.
  const relays = rollers.length > 0 ? [] : listOf(device.relays);
  return [
    ...relays.map((relay, id): Entry => [`switch:${id}`, switched(relay, id)]),
    ...listOf(device.lights).map((light, id): Entry => {
      const type = lightTypeOf(light);
      const isColor = type === 'rgbw' || light.mode === 'color';
      const look = {
        brightness: isColor ? light.gain : light.brightness,
        rgb: [light.red ?? 0, light.green ?? 0, light.blue ?? 0],
        white: light.white,
        ct: light.temp,
        mode: isColor ? 'rgb' : 'cct',
      };
      return [`${type}:${id}`, { ...switched(light, id), ...look }];
    }),
    ...rollers.map((roller, id): Entry => {
      // An uncalibrated roller reports 101.
      const position = asNumber(roller.current_pos) ?? -1;
      const isCalibrated = roller.positioning === true && position >= 0 && position <= 100;
      const cover = {
        state: ROLLER_STATES[asString(roller.state) ?? ''] ?? 'stopped',
        pos_control: isCalibrated,
        current_pos: isCalibrated ? position : undefined,
        errors: errorsIn(roller, device),
      };
      return [`cover:${id}`, { ...cover, ...metering(meters) }];
    }),
  ];
}

function sensorsIn(device: JsonObject): Entry[] {
  const { tmp, hum, bat, lux, sensor, flood, smoke, voltage } = device;
  const valid = (reading: JsonObject, field: string): Json =>
    reading.is_valid === false ? null : (reading[field] ?? null);
  const addOns = (sensors: Json | undefined, type: string, field: string, source: string): Entry[] =>
    Object.values(asObject(sensors)).map((one, at) => [`${type}:${100 + at}`, { [field]: asObject(one)[source] }]);
  const { state, motion } = asObject(sensor);
  const entries: (Entry | false)[] = [
    isObject(tmp) && ['temperature:0', { tC: valid(tmp, 'tC') }],
    isObject(hum) && ['humidity:0', { rh: valid(hum, 'value') }],
    isObject(lux) && ['illuminance:0', { lux: valid(lux, 'value') }],
    isObject(bat) && ['devicepower:0', { battery: { percent: bat.value, V: bat.voltage } }],
    voltage !== undefined && ['voltmeter:0', { voltage }],
    flood !== undefined && ['flood:0', { alarm: flood }],
    smoke !== undefined && ['smoke:0', { alarm: smoke }],
    state !== undefined && ['contact:0', { open: state === 'open' || (state === 'close' ? false : null) }],
    motion !== undefined && ['motion:0', { motion }],
  ];
  return [
    ...entries.filter((entry) => entry !== false),
    ...addOns(device.ext_temperature, 'temperature', 'tC', 'tC'),
    ...addOns(device.ext_humidity, 'humidity', 'rh', 'hum'),
    ...listOf(device.inputs).map(
      ({ input, event, event_cnt }, id): Entry => [`input:${id}`, { state: input === 1, event, event_cnt }],
    ),
    ...listOf(device.emeters).flatMap((meter, id): Entry[] => [
      [`em1:${id}`, { act_power: valid(meter, 'power'), voltage: meter.voltage, current: meter.current }],
      // These totals are in watt-hours.
      [`em1data:${id}`, { total_act_energy: meter.total, total_act_ret_energy: meter.total_returned }],
    ]),
  ];
}

export function translateStatus(device: JsonObject): JsonObject {
  const { has_update, new_version } = asObject(device.update);
  const stable = has_update === true ? { version: versionOfBuild(asString(new_version)) } : undefined;
  return {
    ...Object.fromEntries([...channelsIn(device), ...sensorsIn(device)]),
    sys: { uptime: device.uptime, available_updates: { stable } },
    wifi: { rssi: asObject(device.wifi_sta).rssi },
    mqtt: device.mqtt,
  };
}

/** The first part of the path of a device's lights. */
export function lightResourceOf({ device, mode }: JsonObject): string {
  if (asObject(device).type !== 'SHRGBW2') return 'light';
  return mode === 'white' ? 'white' : 'color';
}

export function translateSettings(settings: JsonObject): JsonObject {
  const { type, hostname } = asObject(settings.device);
  const mqtt = asObject(settings.mqtt);
  const sleep = asObject(settings.sleep_mode);
  const named = (list: Json | undefined, type: string): Entry[] =>
    listOf(list).map(({ name }, id) => [`${type}:${id}`, { name }]);
  const relays = listOf(settings.relays).map(({ name, auto_off }, id): Entry => {
    return [`switch:${id}`, { name, auto_off: Boolean(auto_off), auto_off_delay: auto_off }];
  });
  const lights = listOf(settings.lights).map((light, id): Entry => {
    const ct_range = [type === 'SHBDUO-1' ? 2700 : 3000, 6500];
    return [`${lightTypeOf(light)}:${id}`, { name: light.name, ct_range, resource: lightResourceOf(settings) }];
  });
  const clientId = asString(mqtt.id) ?? asString(hostname);
  return {
    ...Object.fromEntries([
      ...relays,
      ...lights,
      ...named(settings.inputs, 'input'),
      ...named(settings.emeters, 'em1'),
    ]),
    sys: {
      device: { name: settings.name || hostname },
      sleep: { wakeup_period: (asNumber(sleep.period) ?? 0) * (SECONDS[asString(sleep.unit) ?? ''] ?? 0) },
    },
    mqtt: { ...mqtt, client_id: clientId, topic_prefix: `shellies/${clientId}` },
  };
}
