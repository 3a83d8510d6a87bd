import type { DemoDevice } from '../demo-device.js';
import { VirtualGen2 } from './gen2.js';
import { plus2pm } from './models.js';

const boiler: DemoDevice = {
  async start(stage) {
    const device = new VirtualGen2(plus2pm('02:00:00:00:09:01'));
    device.loads = [1850, 45];
    await device.start();
    stage.defer(() => device.stop());
    return { target: device.address, name: 'boiler' };
  },
};

export const shellyDevices: DemoDevice[] = [boiler];
