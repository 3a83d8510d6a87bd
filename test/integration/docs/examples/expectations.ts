import { FIRMWARE_ENV } from '../../../support/firmware.js';
import { KEYS } from '../../../support/terminal.js';
import { until } from '../../../support/wait.js';
import type { House } from './house.js';
import { updateTwice, useChipCompiler } from './props.js';

/** Where nothing else is said, an example runs as it is written and exits 0. */
export interface Expectation {
  exit?: number;
  /** It has no end of its own. Once it has shown this it gets Ctrl-C, and must exit 130. */
  stopAt?: RegExp;
  /** It runs on beside the lines after it. */
  staysUp?: boolean;
  /** A change to the line. Each says why. */
  rewrite?: [from: string | RegExp, to: string];
  before?(house: House): unknown;
}

const stopping = (...names: string[]) => ({
  before: (house: House) => Promise.all(names.map((name) => house.devices.get(name).stop())),
});

/** Every row that fits a line applies. */
export const EXPECTATIONS: [line: RegExp, expectation: Expectation][] = [
  [/ota check/, { exit: 6 }],
  // The folder's node is up to date, so that nothing is built.
  [/ota check -d all/, { exit: 0 }],
  [/ota rollback/, { before: updateTwice }],

  [/espctl demo$/, { stopAt: /Ctrl-C here ends the demo/ }],
  [/firmware run/, { stopAt: /Running at/, staysUp: true }],
  [/espctl \w+ serve/, { stopAt: /127\.0\.0\.1|0\.0\.0\.0/ }],
  [/light stream (?!- |.*--for)/, { stopAt: /[Ss]treaming|█/ }],
  [/find-my (?!.*--(until|pcap))/, { stopAt: /dBm/ }],
  [/proximity watch/, { stopAt: /arrive/ }],
  [/proximity traffic/, { stopAt: /sent/ }],
  [/smoke watch/, { stopAt: /clear/ }],
  [/ventilation watch/, { stopAt: /°C/ }],
  [/espctl watch/, { stopAt: /input|metric|alerted/ }],
  [/espctl alert(?!.*--once)/, { stopAt: /Watching/ }],
  [/metrics --listen/, { stopAt: /Serving/ }],
  [/espctl logs/, { stopAt: /ding/ }],
  [/espctl monitor (?!.*--until)/, { stopAt: /setup\(\)|uno/ }],
  [/--muserial/, { staysUp: true }],
  [/coap observe/, { stopAt: /21\.5/ }],
  [/mqtt sub (?!.*-C)/, { stopAt: /away/ }],

  [/--replace hall/, stopping('hall')],
  [/tag:lab --until offline/, stopping('bedroom', 'bath')],
  [/fan_speed>=3/, { before: (house) => house.espctl('ventilation', 'level', '3', '--timeout', '60s') }],
  [/smoke hush --yes/, { before: soundAlarm }],
  // The alarm of the test before it outlasts its pulse for a moment.
  [/smoke test/, { before: (house) => until(async () => !(await isAlarmOn(house))) }],
  [/flash light|firmware build/, { before: useChipCompiler }],
  [/firmware run|ota update light/, { before: ({ env }) => Object.assign(env, FIRMWARE_ENV) }],

  // A pseudo-terminal is no USB port, so espctl would not offer it.
  [/espctl (flash|provision|monitor)(?!.* (-p|--port) )/, { rewrite: [/$/, ' --port /dev/ttyUSB0'] }],
  // The cache outlives the test, and would keep the device's settings.
  [/firmware run(?!.*--state)/, { rewrite: [/$/, ' --state "$(mktemp -d state.XXXX)"'] }],
  // The network has loopback alone, and no route for multicast.
  [/--multicast/, { rewrite: [/$/, ' --interface 127.0.0.1'] }],
  // The stand-in's action has more arguments.
  [/action\/announce/, { rewrite: [/$/, ' level=1 loud=false zones=1 names=all'] }],
  // They would only take longer.
  [/(calibrate|ventilation status).* --for /, { rewrite: [/--for \w+/, '--for 8s'] }],
  [/--interval 10s/, { rewrite: ['10s', '2s'] }],
  // These two shells are no test peers, so only espctl's half runs.
  [/completion (zsh|fish)/, { rewrite: [/.*(espctl completion \w+).*/, '$1'] }],
];

async function soundAlarm(house: House) {
  await house.devices.get('hall').drive({ in15: 0 });
  await until(() => isAlarmOn(house));
}

async function isAlarmOn(house: House) {
  return JSON.stringify(await house.devices.get('hall').get('/api/state')).includes('"active"');
}

/** What a reader would type at each prompt. */
export const ANSWERS: [question: RegExp, keys: string][] = [
  [/Go\s+on\? \(y\/N\)/, `y${KEYS.enter}`],
  [/\? Which device/, KEYS.enter],
  [/\? Which light/, KEYS.down + KEYS.enter],
  [/\? Which (WiFi )?network/, KEYS.enter],
  [/\? .*[Pp]assword/, `secret12${KEYS.enter}`],
  [/\? Adopt/, KEYS.enter],
  [/\? Settings of/, KEYS.up + KEYS.up + KEYS.enter],
];

export function expectationFor(line: string): Expectation {
  return Object.assign({}, ...EXPECTATIONS.filter(([pattern]) => pattern.test(line)).map(([, one]) => one));
}
