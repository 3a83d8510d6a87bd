import { startStockBridge } from '../../../../src/demo/comfoair/stock-bridge.js';
import { VentilationUnit } from '../../../../src/demo/comfoair/unit.js';
import { VirtualWebNode } from '../../../../src/demo/esphome/web-node.js';
import { VirtualMuwerk } from '../../../../src/demo/muwerk/device.js';
import { virtualDoorbell } from '../../../../src/demo/ota/device.js';
import { VirtualSmokeDetector } from '../../../../src/demo/oxrs/smoke-detector.js';
import { VirtualSensor } from '../../../../src/demo/proximity/sensor.js';
import { VirtualSonoff } from '../../../../src/demo/proximity/sonoff.js';
import { VirtualGen2 } from '../../../../src/demo/shelly/gen2.js';
import { plus2pm } from '../../../../src/demo/shelly/models.js';
import { virtualStairs } from '../../../../src/demo/wled/demo-device.js';
import { updateProximityNotes } from '../../../../src/store/proximity.js';
import { startFirmware } from '../../../support/firmware.js';
import { startStockEsphome } from '../../../support/stock-esphome.js';
import { newMac } from '../../../support/virtual.js';
import { never } from '../../../support/wait.js';
import { LAPTOP, PHONE, SONOFF } from '../../proximity/captures.js';
import { CanUnit } from '../../ventilation/can-unit.js';
import type { House } from './house.js';

export interface StandIn {
  /** What `adopt` takes, with `kind` where that is a name on the broker. */
  address: string;
  kind?: string;
  stop(): unknown;
}

export type Start = (house: House, name: string) => Promise<StandIn>;

export const muwerkLight: Start = async (house, name) => {
  const device = await new VirtualMuwerk({ broker: house.broker.url, client: name, mac: newMac() }).start();
  return { address: name, kind: 'muwerk', stop: () => device.stop() };
};

export const shelly: Start = () => new VirtualGen2(plus2pm(newMac())).start();

/** A stock OXRS board with inputs and outputs. */
function newIoBoard() {
  const board = new VirtualSmokeDetector({ outputs: [{ index: 4, type: 'relay' }] });
  const { network, configSchema, commandSchema } = board.device.payload;
  network.mac = newMac();
  configSchema.properties.activeBrightnessPercent = { type: 'integer', minimum: 0, maximum: 100 };
  commandSchema.properties.queryInputs = { type: 'boolean' };
  return board;
}

export const ioBoard: Start = () => newIoBoard().device.start();

/** One on whose last port someone keeps working a contact. */
export const busyIoBoard: Start = (house) => {
  const board = newIoBoard();
  house.repeat((beat) => board.sound(16, beat % 2 === 0));
  return board.device.start();
};

/** A stock OXRS device at version 1.0.0 that takes updates, and logs. */
export const doorbell: Start = (house) => {
  const device = virtualDoorbell(newMac());
  house.repeat(() => device.publish('log', '[bell] ding'));
  return device.start();
};

export const esphomeNode: Start = async (house) => {
  const node = new VirtualWebNode();
  const sensor = { domain: 'sensor', name: 'Temperature', state: { value: 31, state: '31 °C' } };
  node.entities.push(sensor);
  house.repeat((beat) => node.change(sensor, { value: 31 + (beat % 2), state: `${31 + (beat % 2)} °C` }));
  return node.start();
};

export const tunableLamp: Start = () => {
  const node = new VirtualWebNode();
  const turnOn = (query, state) => ({
    state: 'ON',
    color_temp: Number(query.get('color_temp') ?? state.color_temp),
    effect: query.get('effect') ?? state.effect,
  });
  const state = { state: 'OFF', color_mode: 'color_temp', brightness: 255, color_temp: 250, effect: 'None' };
  const detail = { effects: ['None', 'Rainbow'] };
  node.entities = [{ domain: 'light', name: 'Lamp', state, detail, actions: { turn_on: turnOn } }];
  return node.start();
};

export const stockBridge: Start = async (house) => {
  const unit = new VentilationUnit();
  const bridge = await startStockBridge(unit, { broker: house.broker.url, prefix: 'comfoair' });
  house.repeat((beat) => (beat % 2 === 0 ? unit.tick() : unit.announce()));
  return { address: 'comfoair', kind: 'comfoair', stop: () => bridge.stop() };
};

/** It hears a phone that is held against it, a Sonoff, and a laptop that comes and goes. */
export const proximitySensor: Start = async (house) => {
  const sensor = await new VirtualSensor(newMac(), {
    [PHONE]: () => -15,
    [SONOFF]: () => -25,
    [LAPTOP]: (ms) => (ms % 6000 < 1000 ? -25 : -95),
    'AA:BB:CC:DD:EE:FF': () => -70,
  }).start();
  await updateProximityNotes(house.env.ESPCTL_HOME, never, (notes) => {
    notes.stations = { [PHONE]: { label: 'phone' }, [SONOFF]: { label: 'kettle' } };
  });
  return { address: sensor.device.address, stop: () => sensor.stop() };
};

export const sonoff: Start = () => new VirtualSonoff().start();

export const lightProfile: Start = () => startFirmware('light');

/** Each of its first four alarms sounds while its channel 1 is on. */
export const smokeProfile: Start = async (house) => {
  const firmware = await startFirmware('smoke-detector');
  house.repeat(async () => {
    const pins = await firmware.pins();
    await firmware.drive(Object.fromEntries([3, 6, 9, 12].map((index) => [`in${index}`, 1 - pins[`out${index - 2}`]])));
  });
  return firmware;
};

export const ventilationProfile: Start = async () => {
  const firmware = await startFirmware('ventilation');
  new CanUnit(firmware);
  return firmware;
};

export const nodeLinkProfile: Start = () => startFirmware('node-link');

export const stockEsphome: Start = () => startStockEsphome();

/** Those that are host builds. */
export const BUILT = [lightProfile, smokeProfile, ventilationProfile, nodeLinkProfile, stockEsphome];

/** On an address of its own, since DDP has only one port. */
export const wledStrip: Start = () => virtualStairs(newMac(), '127.0.0.48').start();
