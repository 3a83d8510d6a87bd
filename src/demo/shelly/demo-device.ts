import type { DemoDevice } from '../demo-device.js';
import { VirtualGen1 } from './gen1.js';
import { VirtualGen2 } from './gen2.js';
import { colorBulb, plus2pm } from './models.js';

const boiler: DemoDevice = {
  async start(stage) {
    const device = new VirtualGen2(plus2pm('02:00:00:00:09:01'));
    device.loads = [1850, 45];
    await device.start();
    stage.defer(() => device.stop());
    return { target: device.address, name: 'boiler' };
  },
};

const pendant: DemoDevice = {
  async start(stage) {
    const device = new VirtualGen1(colorBulb('02:00:00:00:09:02'));
    await device.start();
    stage.defer(() => device.stop());
    return { target: device.address, name: 'pendant' };
  },
};

export const shellyDevices: DemoDevice[] = [boiler, pendant];
