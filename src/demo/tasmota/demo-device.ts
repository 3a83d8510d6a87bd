import type { DemoDevice } from '../demo-device.js';
import { VirtualTasmota } from './device.js';

export const ENERGY = {
  Total: 133.944,
  Yesterday: 0.449,
  Today: 0.273,
  Power: 53,
  Factor: 1,
  Voltage: 233,
  Current: 0.215,
};

/** A socket that measures its power, with a colour light as its second output. */
const bedside: DemoDevice = {
  async start(stage) {
    const { hostname, port } = new URL(stage.broker);
    const setUp = ['DeviceName Bedside', 'Topic bedside', `MqttHost ${hostname}`, `MqttPort ${port}`, 'Power1 1'];
    const device = new VirtualTasmota({ mac: '02:00:00:00:0D:01', channels: 5, sensors: { ENERGY }, setUp });
    await device.start();
    stage.defer(() => device.stop());
    return { target: device.address, name: 'bedside' };
  },
};

export const tasmotaDevices: DemoDevice[] = [bedside];
