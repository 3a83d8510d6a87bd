import { asObject } from '../../core/json.js';
import type { DemoDevice } from '../demo-device.js';
import { VirtualWled } from './device.js';
import { newSegment } from './strip.js';

const PRESETS = {
  0: {},
  1: { n: 'Evening', on: true, bri: 60, seg: [0, 1].map((id) => ({ id, on: true, fx: 0, col: [[255, 120, 20]] })) },
  2: { n: 'Party', on: true, bri: 255, seg: [0, 1].map((id) => ({ id, on: true, fx: 9, pal: 6 })) },
};

/** A strip with two segments and two presets. */
export function virtualStairs(mac: string, host?: string): VirtualWled {
  const device = new VirtualWled(mac, host);
  asObject(device.settings.id).name = 'Stairs';
  device.strip.segments = [newSegment(0, 0, 20, { n: 'Steps' }), newSegment(1, 20, 30, { n: 'Rail' })];
  device.files.set('presets.json', Buffer.from(JSON.stringify(PRESETS)));
  return device;
}

const stairs: DemoDevice = {
  async start(stage) {
    const device = await virtualStairs('02:00:00:00:0E:01').start();
    stage.defer(() => device.stop());
    return { target: device.address, name: 'stairs' };
  },
};

export const wledDevices: DemoDevice[] = [stairs];
