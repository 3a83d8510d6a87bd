import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startStockBridge } from '../../../src/demo/comfoair/stock-bridge.js';
import { VentilationUnit } from '../../../src/demo/comfoair/unit.js';
import { connectAsDevice } from '../../../src/demo/device-client.js';
import { relay } from '../../../src/demo/esphome/entities.js';
import { VirtualWebNode } from '../../../src/demo/esphome/web-node.js';
import { PRODUCT, virtualDoorbell } from '../../../src/demo/ota/device.js';
import { emptyApp } from '../../../src/demo/ota/image.js';
import type { VirtualOxrs } from '../../../src/demo/oxrs/device.js';
import { virtualLedController } from '../../../src/demo/oxrs/led-controller.js';
import { VirtualSmokeDetector } from '../../../src/demo/oxrs/smoke-detector.js';
import { VirtualSensor } from '../../../src/demo/proximity/sensor.js';
import { SONOFF_ID, VirtualSonoff } from '../../../src/demo/proximity/sonoff.js';
import { startMqttNode } from '../../integration/esphome/mqtt-node.js';
import { CanUnit } from '../../integration/ventilation/can-unit.js';
import { buildHostProgram, startFirmware } from '../../support/firmware.js';
import { afterFile, scratchFile } from '../../support/scratch.js';
import { httpServer } from '../../support/servers.js';
import { startStockEsphome } from '../../support/stock-esphome.js';
import { newMac, startMuwerk } from '../../support/virtual.js';
import { until } from '../../support/wait.js';
import { FIXTURES } from './fixtures.js';
import { HOSTILE, SECRET } from './planted.js';

export const PHONE = '06:00:00:00:06:02';
const KETTLE = 'D8:F1:5B:00:06:03';

/** How to adopt a device that runs, and what the rows' `{placeholders}` stand for on it. */
export interface Specimen {
  target: string;
  kind?: string;
  /** What its record knows the board by, if that is not the MAC. */
  boardId?: string;
  words?: Record<string, string>;
  /** Further commands that complete its home. */
  setUp?: string[][];
}

let named = 0;

function every(ms: number, work: () => unknown) {
  const timer = setInterval(work, ms);
  afterFile(() => clearInterval(timer));
}

async function started<Device extends { start(): Promise<unknown>; stop(): unknown }>(device: Device) {
  await device.start();
  afterFile(() => device.stop());
  return device;
}

async function hostileOxrs(device: VirtualOxrs) {
  device.payload.firmware.maker = HOSTILE;
  Object.assign(device.payload.configSchema.properties, {
    note: { type: 'string', title: HOSTILE, description: HOSTILE },
    mailPassword: { type: 'string' },
  });
  device.config = { ...device.config, note: HOSTILE, mailPassword: SECRET };
  every(200, () => {
    device.publish('log', HOSTILE);
    device.publish('status', { type: HOSTILE, event: HOSTILE, [HOSTILE]: 1 });
  });
  return started(device);
}

async function smokeDetector() {
  const outputs = [1, 2].map((index) => ({ index, type: 'timer', timerSeconds: 1 }));
  const { device } = new VirtualSmokeDetector({ outputs });
  device.payload.network.mac = newMac();
  return hostileOxrs(device);
}

const newImage = (version = '1.1.0') => scratchFile('new.bin', emptyApp(PRODUCT, version));

const SMOKE_WORDS = { output: '4', setting: 'note=x', command: 'outputs[index=5].command=on' };
const TOPICS = { stat_t: '~/state', cmd_t: '~/command' };

/** The families that need no build. Each is given the broker's URL, with its login. */
export const VIRTUAL_FAMILIES = {
  ...Object.assign({}, ...FIXTURES.map(({ families }) => families)),

  async muwerk(broker: string) {
    const device = await startMuwerk({ broker, client: `porch${++named}` });
    device.mupplets.push({
      name: 'doctor',
      periodMicros: 100_000,
      receive(topic) {
        if (topic === 'net/networks/get') {
          device.publish('net/networks', JSON.stringify({ result: 'ok', networks: [{ ssid: HOSTILE, rssi: -50 }] }));
        }
        if (topic === 'doctor/memory/get') device.publish('doctor/memory', '41000');
        if (topic === 'doctor/diagnostics/get') device.publish('doctor/diagnostics', JSON.stringify({ sdk: HOSTILE }));
        if (topic === 'doctor/restart') device.publish('mqtt/state', 'connected');
      },
    });
    every(200, () => device.publish('display/sensor/text', HOSTILE));
    return { target: device.options.client, kind: 'muwerk', words: { light: 'led' } };
  },

  async 'oxrs light'() {
    const device = virtualLedController(newMac());
    device.payload.firmware.name = HOSTILE;
    const { address } = await hostileOxrs(device);
    return { target: address, words: { light: 'strip1' } };
  },

  'oxrs smoke': async () => ({ target: (await smokeDetector()).address, words: SMOKE_WORDS }),

  async 'oxrs smoke by broker'(broker: string) {
    const { port, username } = new URL(broker);
    const device = await smokeDetector();
    device.mqtt = { broker: '127.0.0.1', port: Number(port), username, password: SECRET, clientId: `cellar${++named}` };
    device.restart();
    await until(() => device.boots === 2 && device.link?.isConnected);
    return { target: device.mqtt.clientId, kind: 'oxrs', words: SMOKE_WORDS };
  },

  async 'oxrs doorbell'() {
    const { address } = await started(virtualDoorbell(newMac()));
    const image = newImage();
    const manifest = join(dirname(image), 'manifest.json');
    // Two updates leave an image to roll back to.
    const updates = ['1.0.1', '1.0.2'].map((version) => [
      'ota',
      'update',
      newImage(version),
      '--chip',
      'ESP32',
      '--yes',
      '--timeout',
      '30s',
    ]);
    const setUp = [['ota', 'manifest', image, '--summary', HOSTILE, '--out', manifest], ...updates];
    return { target: address, words: { image, manifest, site: dirname(image) }, setUp };
  },

  async 'esphome web'() {
    const node = new VirtualWebNode();
    node.title = HOSTILE;
    node.entities.push(relay(HOSTILE), {
      domain: 'text_sensor',
      name: 'Note',
      state: { value: HOSTILE, state: HOSTILE },
    });
    node.entities[0].detail.effects.push(HOSTILE);
    node.intercept = (request, response) => {
      if (request.headers.authorization !== `Basic ${btoa(`admin:${SECRET}`)}`) {
        return Boolean(response.writeHead(401, { 'www-authenticate': 'Basic realm="Login"' }).end());
      }
      return request.url === '/update' && Boolean(request.resume().on('end', () => response.end('Update Successful!')));
    };
    every(200, () => node.log(HOSTILE.replace(/[\r\n]/g, '')));
    const words = { light: 'Workbench', effect: 'Pulse', switch: 'Compressor', sensor: 'Note', image: newImage() };
    node.entities.push({ ...relay('Beep'), detail: { entity_category: 1 } });
    Object.assign(words, { setting: 'switch.beep=on', otherSettings: { switch: { beep: true } } });
    return { target: `http://admin:${encodeURIComponent(SECRET)}@${(await started(node)).address}`, words };
  },

  async 'esphome mqtt'(broker: string) {
    const name = `n${++named}`;
    const node = await startMqttNode(broker, name, [
      { domain: 'switch', config: { ...TOPICS, name: 'Pump' }, state: { state: 'OFF' }, after: { state: 'ON' } },
      { domain: 'text_sensor', config: { stat_t: '~/state', name: HOSTILE }, state: { state: HOSTILE } },
      { domain: 'button', config: { cmd_t: '~/command', name: 'Restart', dev_cla: 'restart' } },
    ]);
    every(200, () => node.log(HOSTILE).catch(() => {}));
    return { target: name, kind: 'esphome', words: { switch: 'Pump', sensor: 'Pump' } };
  },

  async comfoair(broker: string) {
    const [unit, prefix] = [new VentilationUnit(), `attic${++named}`];
    const bridge = await startStockBridge(unit, { broker, prefix, repeatMs: 30 });
    afterFile(() => bridge.stop());
    every(100, () => unit.tick());
    return { target: prefix, kind: 'comfoair' };
  },

  async 'comfoair form'() {
    const { url } = await httpServer((_request, response) => response.end("<form method='POST' id='upload_form'>"));
    return { target: url, kind: 'comfoair', words: { image: newImage() } };
  },

  async approximate(broker: string) {
    const client = await connectAsDevice(broker, {});
    afterFile(() => client.end(true));
    every(200, () => client.publish('closeby', JSON.stringify({ [PHONE]: 'ARRIVE', [HOSTILE]: HOSTILE }), () => {}));
    return { target: 'closeby', kind: 'approximate', setUp: [['mqtt', 'pub', 'kept/message', 'x', '-r', '-q', '1']] };
  },

  sonoff: async () => ({
    target: (await started(new VirtualSonoff())).address,
    boardId: SONOFF_ID,
    words: { output: '1' },
  }),

  async 'espctl proximity'() {
    const sensor = await started(new VirtualSensor(newMac(), { [PHONE]: () => -45, [KETTLE]: () => -25 }));
    const kettle = await started(new VirtualSonoff());
    const setUp = [
      ['adopt', kettle.address, '--name', 'kettle'],
      ['proximity', 'label', KETTLE, 'kettle'],
    ];
    return { target: sensor.device.address, setUp };
  },
} satisfies Record<string, (broker: string) => Promise<Specimen>>;

const LIGHT_WORDS = { light: 'strip', effect: 'Rainbow', switch: 'strip', sensor: 'Uptime' };

/** The families that run as real firmware, built for this machine. */
export const BUILT_FAMILIES = {
  async 'esphome api'() {
    const { address, program } = await startStockEsphome();
    const words = { light: 'Lamp', effect: 'Pulse', switch: 'Pump', sensor: 'Uptime', image: program };
    return { target: `esphome://${address}`, words };
  },

  async 'espctl light'() {
    const { address } = await startFirmware('light');
    return { target: address, words: { ...LIGHT_WORDS, image: await buildHostProgram('light') } };
  },

  async 'espctl light by broker'(broker: string) {
    const { port, username } = new URL(broker);
    const firmware = await startFirmware('light');
    await firmware.useBroker(Number(port), { username, password: SECRET });
    return { target: firmware.clientId, kind: 'espctl', words: LIGHT_WORDS };
  },

  async 'espctl smoke'() {
    const firmware = await startFirmware('smoke-detector');
    await until(async () => (await firmware.get('/api/state')).smoke.inputs[0].state === 'inactive');
    return { target: firmware.address, words: { ...SMOKE_WORDS, setting: 'inputs[index=3].invert=true' } };
  },

  async 'espctl ventilation'() {
    const firmware = await startFirmware('ventilation');
    // The bus is read at leisure, since this process has little time to spare.
    const { unit } = new CanUnit({ ...firmware, trace: (...query) => sleep(40).then(() => firmware.trace(...query)) });
    every(1000, () => unit.tick());
    await until(async () => (await firmware.get('/api/state')).ventilation.busOnline);
    return { target: firmware.address };
  },
} satisfies Record<string, (broker: string) => Promise<Specimen>>;

export type Family = keyof typeof VIRTUAL_FAMILIES | keyof typeof BUILT_FAMILIES;

/** A family's name starts with the kind of its driver. */
export const kindOf = (family: Family) => family.split(' ')[0];
