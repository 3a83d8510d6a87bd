import type { DemoDevice } from '../demo-device.js';
import { VirtualWebNode } from './web-node.js';

export const garage: DemoDevice = {
  async start(stage) {
    const node = await new VirtualWebNode().start();
    stage.defer(() => node.stop());
    return { target: `http://${node.address}`, name: 'garage' };
  },
};
