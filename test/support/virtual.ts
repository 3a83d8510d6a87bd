import { type MuwerkOptions, VirtualMuwerk } from '../../src/demo/muwerk/device.js';
import { type OxrsOptions, VirtualOxrs } from '../../src/demo/oxrs/device.js';
import { virtualLedController } from '../../src/demo/oxrs/led-controller.js';
import { afterFile } from './scratch.js';

let made = 0;

/** A MAC that no other device in this test file has. */
export function newMac() {
  return `02:00:00:AA:${(++made).toString(16).padStart(4, '0').replace(/../, '$&:').toUpperCase()}`;
}

/** A virtual OXRS device; an LED controller with one RGB strip, unless the options say otherwise. */
export async function startOxrs(options: Partial<OxrsOptions> = {}) {
  const { payload, config } = virtualLedController(newMac());
  const device = await new VirtualOxrs({ payload, config, ...options }).start();
  afterFile(() => device.stop());
  await device.link?.announced;
  return device;
}

export async function startMuwerk(options: MuwerkOptions) {
  const device = await new VirtualMuwerk({ mac: newMac(), ...options }).start();
  afterFile(() => device.stop());
  return device;
}
