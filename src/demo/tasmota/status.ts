import type { JsonObject } from '../../core/json.js';
import type { Board } from './board.js';
import type { VirtualLight } from './light.js';
import { moduleOf, timezoneOf } from './setting-commands.js';
import type { VirtualShutter } from './shutter.js';

/** A board with what is attached to it. */
export type Equipped = Board & { light?: VirtualLight; shutter?: VirtualShutter; sensors: JsonObject };

const indexes = (length: number): number[] => Array.from({ length }, (_, at) => at + 1);
const now = (): string => new Date().toISOString().slice(0, 19);

export function stateOf(device: Equipped): JsonObject {
  const { settings, light } = device;
  const UptimeSec = device.readUptime();
  const extras = {
    Scheme: settings.number('Scheme'),
    Fade: device.word(settings.number('Fade')),
    Speed: settings.number('Speed'),
  };
  return {
    Time: now(),
    Uptime: `${Math.floor(UptimeSec / 86_400)}T${new Date(UptimeSec * 1000).toISOString().slice(11, 19)}`,
    UptimeSec,
    Heap: 23,
    MqttCount: device.link?.connects ?? 0,
    ...Object.assign({}, ...indexes(device.outputs).map((index) => device.powerReport(index))),
    ...(light && { ...light.report(device), ...extras }),
    Wifi: {
      AP: 1,
      SSId: settings.text('SSId'),
      BSSId: '02:00:00:00:00:01',
      Channel: 11,
      RSSI: 76,
      Signal: -62,
      LinkCount: 1,
    },
  };
}

export function sensorsOf({ sensors, shutter }: Equipped): JsonObject {
  return { Time: now(), ...sensors, ...shutter?.report() };
}

/** The sections of the status by their number, in the order in which they are sent. The first has none. */
export function sectionsOf(device: Equipped): [number: string, read: () => JsonObject][] {
  const { settings, firmware, shutter } = device;
  const numbers = (...names: Parameters<typeof settings.number>[0][]): JsonObject =>
    Object.fromEntries(names.map((name) => [name, settings.number(name)]));
  const sections: Record<string, (() => JsonObject) | false> = {
    '': () => ({
      Status: {
        Module: moduleOf(settings),
        DeviceName: settings.text('DeviceName'),
        FriendlyName: indexes(device.outputs || 1).map((index) => settings.text('FriendlyName', index)),
        Topic: device.topic,
        Power: settings.number('Power').toString(2).padStart(device.outputs, '0'),
        ...numbers('PowerOnState', 'LedState', 'SaveData'),
        SwitchMode: indexes(8).map((index) => settings.number('SwitchMode', index)),
        SensorRetain: settings.option(9),
        PowerRetain: settings.option(5),
      },
    }),
    1: () => ({
      StatusPRM: {
        GroupTopic: settings.text('GroupTopic'),
        OtaUrl: settings.text('OtaUrl'),
        RestartReason: device.boots > 1 ? 'Software/System restart' : 'Power On',
        ...numbers('Sleep', 'CfgHolder', 'BootCount', 'SaveCount'),
      },
    }),
    2: () => ({
      StatusFWR: {
        Version: `${firmware.version}(release-${firmware.variant})`,
        BuildDateTime: firmware.built,
        Hardware: device.hardware,
      },
    }),
    3: () => ({
      StatusLOG: {
        ...numbers('SerialLog', 'WebLog', 'MqttLog', 'SysLog', 'LogPort', 'TelePeriod'),
        LogHost: settings.text('LogHost'),
        SSId: [settings.text('SSId', 1), settings.text('SSId', 2)],
        SetOption: settings.packedOptions(),
      },
    }),
    4: () => ({ StatusMEM: { ProgramSize: firmware.kilobytes, Free: device.freeKilobytes, Heap: 23 } }),
    5: () => ({
      StatusNET: {
        Hostname: device.hostname,
        IPAddress: '127.0.0.1',
        Mac: device.mac,
        Webserver: settings.number('WebServer'),
      },
    }),
    6:
      settings.option(3) === 1 &&
      (() => ({
        StatusMQT: {
          MqttHost: settings.text('MqttHost'),
          MqttPort: settings.number('MqttPort'),
          MqttClientMask: settings.text('MqttClient'),
          MqttClient: device.expand(settings.text('MqttClient')),
          MqttUser: settings.text('MqttUser'),
          MqttCount: device.link?.connects ?? 0,
        },
      })),
    7: () => ({ StatusTIM: { UTC: `${now()}Z`, Timezone: timezoneOf(settings) } }),
    10: () => ({ StatusSNS: sensorsOf(device) }),
    11: () => ({ StatusSTS: stateOf(device) }),
    13:
      shutter !== undefined &&
      (() => ({ StatusSHT: { SHT0: { Relay1: 1, Relay2: 2, Opt: shutter.isInverted ? '0001' : '0000' } } })),
  };
  return Object.entries(sections)
    .flatMap(([number, read]): ReturnType<typeof sectionsOf> => (read ? [[number, read]] : []))
    .sort(([one], [other]) => Number(one) - Number(other));
}

/** What it retains under `tasmota/discovery/`. */
export function announcementOf(device: Equipped): JsonObject {
  const { settings, light, shutter } = device;
  const padded = <T>(length: number, valueAt: (index: number) => T): T[] => indexes(length).map(valueAt);
  const roleOf = (index: number): number =>
    index > device.outputs ? 0 : shutter && index <= 2 ? 3 : light && index === device.outputs ? 2 : 1;
  const options = [4, 11, 13, 17, 20, 30, 68, 73, 82, 114, 117];
  return {
    ip: '127.0.0.1',
    dn: settings.text('DeviceName'),
    fn: padded(8, (index) => (index <= device.outputs ? settings.text('FriendlyName', index) : null)),
    hn: device.hostname,
    mac: device.mac.replaceAll(':', ''),
    md: settings.text('TemplateName'),
    ty: 0,
    if: 0,
    ofln: 'Offline',
    onln: 'Online',
    state: padded(4, (index) => settings.text('StateText', index)),
    sw: device.firmware.version,
    t: device.topic,
    ft: settings.text('FullTopic'),
    tp: padded(3, (index) => settings.text('Prefix', index)),
    rl: padded(32, roleOf),
    swc: padded(32, () => -1),
    swn: padded(32, () => null),
    btn: padded(32, () => 0),
    so: Object.fromEntries(options.map((option) => [option, settings.option(option)])),
    lk: 1,
    lt_st: light?.channels ?? 0,
    sho: shutter ? [Number(shutter.isInverted)] : [],
    sht: shutter ? [[0, 0, 0]] : [],
    ver: 1,
  };
}
