import { expect } from 'vitest';
import { virtualStairs } from '../../../src/demo/wled/demo-device.js';
import { VirtualWled } from '../../../src/demo/wled/device.js';
import { runForResult } from '../../conformance/faults/in-process.js';
import { afterFile, scratchFolder } from '../../support/scratch.js';
import { newMac } from '../../support/virtual.js';

/** Runs built commands in this process, in one home. A line is split at its spaces; further words are taken whole. */
export function newHome(env = {}) {
  const home = scratchFolder();
  const espctl = async (line: string, ...words: string[]) => {
    const timeout = /^(device (use|show)|history)/.test(line) ? [] : ['--timeout', '30s'];
    return runForResult([...line.split(' '), ...words, ...timeout], { ESPCTL_HOME: home, ...env });
  };
  return Object.assign(espctl, { home });
}

export async function started(device: VirtualWled) {
  afterFile(() => device.stop());
  return device.start();
}

/** Adopts a simulator as the default device, "it". */
export async function adopted(device: VirtualWled, ...flags: string[]) {
  const espctl = newHome();
  const { address } = await started(device);
  expect(await espctl(`adopt ${address} --kind wled --name it`, ...flags)).toMatchObject({ code: 0 });
  await espctl('device use it');
  const posted = (path = '/json/si') =>
    device.requests.filter((one) => one.method === 'POST' && one.path === path).map(({ json }) => json);
  return { device, strip: device.strip, espctl, posted };
}

export const oneSegment = (host?: string) => adopted(new VirtualWled(newMac(), host));
export const twoSegments = () => adopted(virtualStairs(newMac()));
