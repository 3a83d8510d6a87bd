import { ventilation } from './comfoair/exhibit.js';
import { garage } from './esphome/exhibit.js';
import type { Exhibit } from './exhibit.js';
import { doorbell } from './ota/exhibit.js';
import { virtualLedController } from './oxrs/led-controller.js';
import { smokeDetector } from './oxrs/smoke-detector.js';
import { hall, kettle } from './proximity/exhibits.js';

const shelf: Exhibit = {
  async start(stage) {
    const device = await virtualLedController().start();
    stage.defer(() => device.stop());
    return { target: device.address, name: 'shelf' };
  },
  suggestions: () => [['light', 'set', '--color', 'orange', '-d', 'shelf']],
};

/** The demo's devices, besides the lamp that the tour plays on. */
export const EXHIBITS: Exhibit[] = [shelf, garage, smokeDetector, ventilation, hall, kettle, doorbell];
