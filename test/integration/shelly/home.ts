import { expect } from 'vitest';
import { VirtualGen1 } from '../../../src/demo/shelly/gen1.js';
import { VirtualGen2 } from '../../../src/demo/shelly/gen2.js';
import { runForResult } from '../../conformance/faults/in-process.js';
import { afterFile, scratchFile, scratchFolder } from '../../support/scratch.js';
import { newMac } from '../../support/virtual.js';

export const PASSWORD = 'p=ss "wörd"&1';

/** Starts the simulator for a model or a recording. `prepare` runs before it listens. */
export async function startShelly(model, prepare = (_device) => {}) {
  const data = typeof model === 'function' ? model(newMac()) : model;
  const device = data.settings ? new VirtualGen1(data) : new VirtualGen2(data);
  prepare(device);
  await device.start();
  afterFile(() => device.stop());
  return device;
}

export function lock(device) {
  if (device instanceof VirtualGen1) device.login = { username: 'admin', password: PASSWORD };
  else device.login.password = PASSWORD;
}

export const withPassword = (password = PASSWORD) => ['--password-file', scratchFile('password', password)];

/** Runs espctl in this process with --json, and returns the first result with the exit code. */
export function newHome() {
  const home = scratchFolder();
  const espctl = async (...argv: string[]) => {
    const timeout = argv.includes('--timeout') ? [] : ['--timeout', '30s'];
    const run = await runForResult([...argv, ...timeout], { ESPCTL_HOME: home });
    return { ...run, all: run.printed };
  };
  return Object.assign(espctl, { home });
}

/** A started device, adopted as "it" into a home of its own. */
export async function adopted(model, prepare?: (device) => unknown, ...flags: string[]) {
  const device = await startShelly(model, prepare);
  const espctl = newHome();
  const adoption = await espctl('adopt', device.address, '--name', 'it', ...flags);
  expect(adoption.code, adoption.all).toBe(0);
  const on = (line: string, ...more: string[]) => espctl(...line.split(' '), ...more, '-d', 'it');
  const values = async () =>
    Object.fromEntries((await on('entity list')).data.entities.map(({ name, value }) => [name, value]));
  return { device, espctl, on, values, adoption };
}
