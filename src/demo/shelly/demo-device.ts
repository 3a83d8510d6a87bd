import type { DemoDevice } from '../demo-device.js';

export const shellyDevices: DemoDevice[] = [];
