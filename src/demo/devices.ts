import { ventilation } from './comfoair/demo-device.js';
import type { DemoDevice } from './demo-device.js';
import { garage } from './esphome/demo-device.js';
import { doorbell } from './ota/demo-device.js';
import { virtualLedController } from './oxrs/led-controller.js';
import { smokeDetector } from './oxrs/smoke-detector.js';
import { hall, kettle } from './proximity/demo-devices.js';
import { shellyDevices } from './shelly/demo-device.js';
import { tasmotaDevices } from './tasmota/demo-device.js';
import { wledDevices } from './wled/demo-device.js';

const shelf: DemoDevice = {
  async start(stage) {
    const device = await virtualLedController().start();
    stage.defer(() => device.stop());
    return { target: device.address, name: 'shelf' };
  },
};

/** The demo's devices, besides the lamp that the tour plays on. */
export const DEMO_DEVICES: DemoDevice[] = [
  shelf,
  garage,
  smokeDetector,
  ventilation,
  hall,
  kettle,
  doorbell,
  ...tasmotaDevices,
  ...wledDevices,
  ...shellyDevices,
];
