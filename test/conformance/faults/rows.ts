import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../support/cli.js';
import { type Family, PHONE } from './families.js';
import { FIXTURES } from './fixtures.js';

/** One way to run a command. */
export interface Row {
  /** The command line. A `{word}` is filled in for each family. */
  run: string;
  on: Family[];
  /** It changes the device; any other row only reads. */
  writes?: boolean;
  /** The command line that gives it something to change. */
  undoes?: string;
  /** Its exit codes with a healthy device, where that is not only 0. */
  exits?: number[];
  /** Its exit code for every fault, where it reports faults as findings. */
  failsWith?: number;
  /** It waits for the device to restart. */
  restarts?: boolean;
  /** Its effect needs `--yes`. */
  needsYes?: boolean;
  /** It changes the settings or the firmware, so it must hold the device's lock. */
  locks?: boolean;
  /** It is about whichever board has the address. */
  takesAnyBoard?: boolean;
  /** Another board at the address does not end it, since the right one may yet come. */
  waitsForBoard?: boolean;
}

export const MANIFEST = JSON.parse(readFileSync(join(ROOT, 'oclif.manifest.json'), 'utf8')).commands;

export const commandOf = ([first, second]: string[]) =>
  `${first}:${second}` in MANIFEST ? `${first}:${second}` : first;

export const hasFlag = (argv: string[], flag: string) => flag in MANIFEST[commandOf(argv)].flags;

/** The arguments of a command line, with the words of one device. */
export function argvOf(line: string, words: object): string[] {
  const argv = line.split(' ').flatMap((word) => (/^{\w+}$/.test(word) ? words[word.slice(1, -1)] : word));
  if (argv.includes(undefined)) throw new Error(`A word of "${line}" is missing`);
  return hasFlag(argv, 'yes') ? [...argv, '--yes'] : argv;
}

const ASKABLE_LIGHTS: Family[] = ['muwerk', 'esphome web', 'esphome api', 'espctl light', 'espctl light by broker'];
const LIGHTS: Family[] = [...ASKABLE_LIGHTS, 'oxrs light'];
const ESPHOME: Family[] = ['esphome web', 'esphome api', 'esphome mqtt'];
const SMOKE: Family[] = ['oxrs smoke', 'espctl smoke'];
const CONFIGURABLE: Family[] = [...SMOKE, 'esphome web'];
const OUTPUTS: Family[] = [...SMOKE, 'oxrs smoke by broker', 'sonoff'];
const VENTILATION: Family[] = ['comfoair', 'espctl ventilation'];
const SENSOR: Family[] = ['espctl proximity'];
const TALKATIVE: Family[] = [...ESPHOME, 'oxrs light', 'espctl light', 'espctl light by broker'];
const EVERY: Family[] = [...new Set<Family>([...LIGHTS, ...ESPHOME, ...OUTPUTS, ...VENTILATION, 'approximate'])];
/** For a command that needs the broker alone. */
const BROKER: Family[] = ['approximate'];

const reads = (run: string, on: Family[], more = {}): Row => ({ run, on, ...more });
const writes = (run: string, on: Family[], more = {}): Row => ({ run, on, writes: true, ...more });
const light = (run: string, on = LIGHTS, more = {}) => writes(`light ${run} --light {light}`, on, more);
/** In so short a time a sensor may hear nothing. */
const UNHEARD = { exits: [0, 3] };
const RESTARTS = { restarts: true };
const NEEDS_YES = { needsYes: true };
const LOCKS = { locks: true };
const RESETS = { ...RESTARTS, ...NEEDS_YES, ...LOCKS };
const UPDATES = { ...NEEDS_YES, ...LOCKS };
const ANY_BOARD = { takesAnyBoard: true };
const LIT = { undoes: 'light on --light {light}' };

/** Every command that talks to a device or a broker. */
export const NETWORK_ROWS: Row[] = [
  ...FIXTURES.flatMap(({ rows }) => rows),
  reads('adopt {adoption}', EVERY, ANY_BOARD),
  writes('adopt {adoption} --config {settingsFile}', SMOKE, { ...ANY_BOARD, ...LOCKS }),
  reads('config get', SMOKE),
  reads('config schema', SMOKE),
  writes('config set {setting}', CONFIGURABLE, LOCKS),
  writes('device command {command}', [...SMOKE, 'oxrs smoke by broker']),
  writes('device password --new-password-file {secretFile}', ['espctl light'], LOCKS),
  reads('device network', ['muwerk']),
  reads('device network scan', ['muwerk']),
  writes('device network restart', ['muwerk']),
  writes('device restart', ['muwerk', ...TALKATIVE, 'oxrs smoke by broker'], RESTARTS),
  writes('device reset --wifi', ['oxrs doorbell', 'espctl light'], RESETS),
  writes('device reset --config', ['oxrs doorbell', 'espctl light'], RESETS),
  reads('device set --ota-password-file {secretFile} --address {address}', ['oxrs light', 'espctl light']),
  reads('entity list', [...ESPHOME, 'espctl light']),
  reads('entity get {sensor}', ESPHOME),
  writes('entity set {switch} on', [...ESPHOME, 'espctl light']),
  reads('logs --for 300ms', TALKATIVE),

  reads('light status --light {light}', ASKABLE_LIGHTS),
  light('on'),
  light('off', LIGHTS, LIT),
  light('toggle', ASKABLE_LIGHTS),
  light('set --brightness 40%'),
  light('dim +10%', ASKABLE_LIGHTS),
  light(
    'flash --for 200ms',
    LIGHTS.filter((family) => family !== 'esphome web'),
  ),
  light('flash --for 1s', ['esphome web']),
  light('effect {effect}', ['esphome web', 'esphome api', 'espctl light']),
  light('pattern +-r --interval 200ms --for 400ms'),
  light('blink --interval 200ms --for 400ms'),
  light('wave --for 400ms'),
  light('pulse --interval 200ms'),
  light('stream rainbow --pixels 8 --for 200ms', ['espctl light']),

  reads('smoke status', [...SMOKE, 'oxrs smoke by broker'], { exits: [0, 3] }),
  reads('smoke watch --for 300ms', SMOKE),
  writes('smoke test --port 1 --channel 1 --pulse 200ms', SMOKE, NEEDS_YES),
  writes('smoke hush --port 1 --channel 2 --pulse 200ms', SMOKE, NEEDS_YES),
  reads('output list', ['sonoff', 'esphome api']),
  reads('output query {output}', OUTPUTS),
  writes('output on {output}', OUTPUTS),
  writes('output off {output}', OUTPUTS, { undoes: 'output on {output}' }),
  writes('output toggle {output}', ['sonoff']),
  writes('output on {switch}', ['esphome api']),
  writes('output off {switch}', ['esphome api'], { undoes: 'output on {switch}' }),

  reads('ventilation status --for 200ms', VENTILATION),
  reads('ventilation watch --for 300ms', VENTILATION),
  writes('ventilation level 3', VENTILATION),
  writes('ventilation mode manual', VENTILATION),
  writes('ventilation boost 10', VENTILATION),
  writes('ventilation bypass on', VENTILATION),
  writes('ventilation balance supply', VENTILATION, NEEDS_YES),
  writes('ventilation profile cool', VENTILATION),
  writes('ventilation away on', ['espctl ventilation']),
  writes('ventilation send temp_profile_warm', VENTILATION),

  reads(`find-my ${PHONE} --silent --for 300ms`, SENSOR, UNHEARD),
  reads('proximity list --all', SENSOR),
  reads('proximity watch --for 300ms', [...SENSOR, 'approximate']),
  reads(`proximity traffic ${PHONE} --for 300ms`, SENSOR, UNHEARD),
  reads('proximity pair phone --for 300ms', SENSOR, UNHEARD),
  reads(`proximity calibrate ${PHONE} --for 1s`, SENSOR, UNHEARD),
  writes('proximity switch on', SENSOR),

  reads('status', EVERY),
  reads('metrics', ['oxrs smoke', 'esphome web', 'muwerk']),
  reads('alert --once', ['esphome web', 'sonoff']),
  reads('wait', EVERY, { waitsForBoard: true }),
  reads('watch --for 300ms', EVERY),
  reads('doctor it', ['oxrs light', 'esphome api', 'muwerk'], { exits: [0, 6], failsWith: 6 }),
  reads('fleet export', SMOKE),
  reads('fleet backup {backups}', SMOKE),
  reads('fleet plan {fleet}', SMOKE, { exits: [0, 6] }),
  writes('fleet apply {fleet}', CONFIGURABLE, LOCKS),
  writes('fleet restore {home}', CONFIGURABLE, LOCKS),
  writes('fleet apply {moved}', SMOKE, LOCKS),
  writes('adopt {adoption} --move --topic-prefix elsewhere', SMOKE, { ...ANY_BOARD, ...LOCKS }),

  reads('ota check {manifest} --remember', ['oxrs doorbell'], { exits: [0, 6] }),
  writes('ota update {image} --reinstall --port {otaPort}', ['esphome api'], UPDATES),
  writes('ota update {image} --reinstall', ['espctl light'], UPDATES),
  writes('ota update {image} --chip ESP32', ['oxrs doorbell', 'comfoair form'], UPDATES),
  writes('ota update {image} --chip ESP32 --via web', ['esphome web'], UPDATES),
  writes('ota rollback', ['oxrs doorbell'], UPDATES),

  // A broker that goes away midway leaves a list that may be short.
  reads('discover --via broker --for 300ms', BROKER, { exits: [0, 5] }),
  reads('mqtt sub $SYS/broker/version --for 300ms', BROKER),
  reads('mqtt pub question/get x -q 1', BROKER),
  reads('mqtt clear nothing/#', BROKER),
  writes('mqtt clear kept/#', BROKER),
];

const local = (run: string, exits = [0], family: Family = 'oxrs light'): Row => ({ run, on: [family], exits });
const NO_PORT = '--port no-such-port';

/** The other commands, and stand-ins for rows that only a built firmware can run. Paths are relative to the home. */
export const LOCAL_ROWS: Row[] = [
  local('alert --once'),
  local('coap put {coapResource} --payload on'),
  local('coap get {coapResource}'),
  local('coap observe {coapResource} --for 200ms'),
  ...['post', 'fetch', 'patch', 'ipatch'].map((method) =>
    local(`coap ${method} {coapResource} --format json --payload {}`, [0, 1]),
  ),
  local('coap delete {coapResource}'),
  local('coap discover {coapServer}'),
  local('completion bash'),
  local('config edit', [2]),
  local('demo --once'),
  local('device forget it'),
  local('device list'),
  local('device rename it other'),
  local('device show it'),
  local('device tag it upstairs'),
  local('device use --clear'),
  local('firmware build no-such-profile', [2]),
  local('firmware eject light ejected'),
  local('firmware list'),
  local('firmware run no-such-profile', [2]),
  local(`flash {image} ${NO_PORT}`, [3], 'oxrs doorbell'),
  local('fleet schema'),
  local('history'),
  local('image info {image}', [0], 'oxrs doorbell'),
  local('light stream rainbow --pixels 8 --for 200ms --to 127.0.0.1 --protocol wled'),
  local(`monitor ${NO_PORT}`, [3]),
  local('mqtt serve --port 0 --for 200ms'),
  local('mqtt use {brokerUrl}'),
  local('ota manifest {image} --out manifest.json', [0], 'oxrs doorbell'),
  local('ota serve {site} --host 127.0.0.1 --port 0 --for 200ms', [0], 'oxrs doorbell'),
  local('ports'),
  local(`provision ${NO_PORT} --wifi Home --password-file {secretFile}`, [3]),
  local(`proximity label ${PHONE} phone`),
  local('ventilation away on', [2], 'comfoair'),
];
