import { asArray, asNumber, asObject, asString, tryParseJson } from '../../core/json.js';
import { type Handler, isWithin } from './command.js';
import { type NumberName, Settings, type TextName } from './settings.js';

const FOREIGN_OPTIONS = [5, 6, 7, 9, 14, 22, 23, 25, 27];
const RESTARTING_OPTIONS = [3, 15, 37, 68, 75, 85, 103, 104];
const GPIOS = 14;

function textSetting(name: TextName, { count = 1, restarts = false } = {}): Handler {
  return ({ index, hasIndex, text }, device) => {
    const { settings } = device;
    if (count > 1 && !hasIndex && text === '') {
      return Object.fromEntries(
        Array.from({ length: count }, (_, at) => [`${name}${at + 1}`, settings.text(name, at + 1)]),
      );
    }
    if (index < 1 || index > count) return undefined;
    if (text !== '') {
      const value = text === '1' ? Settings.factoryText(name, index) : /^["0]$/.test(text) ? '' : text;
      if (name.endsWith('Topic') && name !== 'GroupTopic') device.link?.publish('tele', 'LWT', '', true);
      settings.setText(name, value, index);
      if (restarts) device.restartSoon();
    }
    return { [count > 1 ? `${name}${index}` : name]: settings.text(name, index) };
  };
}

/** The reply repeats the new password, except with the index that is meant to hide it. */
function password(name: TextName, hiddenFrom: number, restarts: boolean): Handler {
  return (command, device) => {
    const isShown = command.text !== '' && command.index < hiddenFrom;
    textSetting(name, { restarts })({ ...command, index: 1 }, device);
    return { [name]: isShown ? device.settings.text(name) : '****' };
  };
}

function numberSetting(name: NumberName, least: number, most: number, restarts = false): Handler {
  return (command, device) => {
    if (isWithin(command, least, most)) {
      device.settings.setNumber(name, command.number);
      if (restarts) device.restartSoon();
    }
    return { [name]: device.settings.number(name) };
  };
}

function flag(name: string, option: number): Handler {
  return (command, device) => {
    if (isWithin(command, 0, 1)) device.settings.setOption(option, command.number);
    return { [name]: device.word(device.settings.option(option)) };
  };
}

const setOption: Handler = (command, device) => {
  const { index, number } = command;
  const isNumeric = index >= 32 && index <= 49;
  if (index > 177 || (number >= 0 && (FOREIGN_OPTIONS.includes(index) || number > (isNumeric ? 255 : 1))))
    return undefined;
  if (number >= 0) device.settings.setOption(index, number);
  if (number >= 0 && RESTARTING_OPTIONS.includes(index)) device.restartSoon();
  const value = device.settings.option(index);
  return { [`SetOption${index}`]: isNumeric ? value : device.word(value) };
};

export const timezoneOf = (settings: Settings): number | string => {
  const hours = (settings.number('Timezone') << 24) >> 24;
  return hours === 99 ? 99 : `${hours < 0 ? '-' : '+'}${String(Math.abs(hours)).padStart(2, '0')}:00`;
};

/** Module 0 is the template, which is stored as 255. */
export const moduleOf = (settings: Settings): number => (settings.number('Module') + 1) % 256;

export const SETTING_COMMANDS: Record<string, Handler> = {
  DeviceName: textSetting('DeviceName'),
  FriendlyName: textSetting('FriendlyName', { count: 8 }),
  NtpServer: textSetting('NtpServer', { count: 3 }),
  StateText: textSetting('StateText', { count: 4 }),
  LogHost: textSetting('LogHost'),
  OtaUrl: textSetting('OtaUrl'),
  Prefix: textSetting('Prefix', { count: 3, restarts: true }),
  SSId: textSetting('SSId', { count: 2, restarts: true }),
  ...Object.fromEntries(
    (['Hostname', 'Topic', 'FullTopic', 'GroupTopic', 'MqttHost', 'MqttUser', 'MqttClient'] as const).map((name) => [
      name,
      textSetting(name, { restarts: true }),
    ]),
  ),
  Password: password('Password', 3, true),
  MqttPassword: password('MqttPassword', 2, true),
  WebPassword: password('WebPassword', 2, false),
  MqttPort: numberSetting('MqttPort', 1, 65_535, true),
  PowerOnState: numberSetting('PowerOnState', 0, 5),
  LedState: numberSetting('LedState', 0, 8),
  Sleep: numberSetting('Sleep', 0, 250),
  LogPort: numberSetting('LogPort', 2, 32_765),
  WebServer: numberSetting('WebServer', 0, 2),
  ...Object.fromEntries(
    (['SerialLog', 'WebLog', 'MqttLog', 'SysLog'] as const).map((name) => [name, numberSetting(name, 0, 4)]),
  ),
  PowerRetain: flag('PowerRetain', 5),
  SensorRetain: flag('SensorRetain', 9),
  SetOption: setOption,
  SO: setOption,

  TelePeriod(command, { settings }) {
    const { number } = command;
    if (isWithin(command, 0, 3600))
      settings.setNumber('TelePeriod', number === 1 ? 300 : number && Math.max(10, number));
    return { TelePeriod: settings.number('TelePeriod') };
  },
  SaveData(command, device) {
    if (isWithin(command, 0, 3600)) device.settings.setNumber('SaveData', command.number);
    device.save();
    const interval = device.settings.number('SaveData');
    return { SaveData: interval > 1 ? `Every ${interval} sec` : device.word(interval) };
  },
  SwitchMode(command, { settings }) {
    if (isWithin(command, 0, 16)) settings.setNumber('SwitchMode', command.number, command.index);
    return { [`SwitchMode${command.index}`]: settings.number('SwitchMode', command.index) };
  },
  Timezone({ text }, { settings }) {
    if (/^[+-]?\d/.test(text)) settings.setNumber('Timezone', Number.parseInt(text, 10));
    return { Timezone: timezoneOf(settings) };
  },
  IPAddress({ index, text }, { settings }) {
    if (text !== '') settings.setNumber('IPAddress', Buffer.from(text.split('.').map(Number)).readUInt32LE(), index);
    const address = [0, 8, 16, 24].map((shift) => (settings.number('IPAddress', index) >>> shift) & 255).join('.');
    return { [`IPAddress${index}`]: index === 1 ? `${address} (127.0.0.1)` : address };
  },
  Module(command, device) {
    if (isWithin(command, 0, 75)) {
      device.settings.setNumber('Module', command.number - 1);
      device.restartSoon();
    }
    return { Module: { [moduleOf(device.settings)]: 'Sonoff Basic' } };
  },
  Template({ text }, device) {
    const { settings } = device;
    const { NAME, GPIO } = asObject(tryParseJson(text));
    if (NAME !== undefined) settings.setText('TemplateName', asString(NAME) ?? '');
    for (const [at, role] of asArray(GPIO).entries()) settings.setNumber('TemplateGpio', asNumber(role) ?? 0, at + 1);
    if (text !== '' && moduleOf(settings) === 0) device.restartSoon();
    const roles = Array.from({ length: GPIOS }, (_, at) => settings.number('TemplateGpio', at + 1));
    return { NAME: settings.text('TemplateName'), GPIO: roles, FLAG: 0, BASE: 1 };
  },
  Rule(command, device) {
    const { settings } = device;
    const { index, text } = command;
    if (index < 1 || index > 3) return undefined;
    if (isWithin(command, 0, 1)) settings.setBit('RulesEnabled', index, command.number);
    else if (text !== '') settings.setRule(index, text === '"' ? '' : text);
    const Rules = settings.rule(index);
    const State = device.word(settings.bit('RulesEnabled', index));
    return { [`Rule${index}`]: { State, Once: device.word(0), Length: Rules.length, Free: 511 - Rules.length, Rules } };
  },
};
