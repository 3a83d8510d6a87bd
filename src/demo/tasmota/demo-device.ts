import type { DemoDevice } from '../demo-device.js';

export const tasmotaDevices: DemoDevice[] = [];
