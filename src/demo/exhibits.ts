import type { Exhibit } from './exhibit.js';
import { virtualLedController } from './oxrs/led-controller.js';

const shelf: Exhibit = {
  async start(stage) {
    const device = await virtualLedController().start();
    stage.defer(() => device.stop());
    return { target: device.address, name: 'shelf' };
  },
  suggestions: () => [['light', 'on', '-d', 'shelf']],
};

/** The demo's devices, besides the lamp that the tour plays on. */
export const EXHIBITS: Exhibit[] = [shelf];
