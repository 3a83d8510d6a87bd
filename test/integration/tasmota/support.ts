import { expect } from 'vitest';
import { type TasmotaOptions, VirtualTasmota } from '../../../src/demo/tasmota/device.js';
import { recordIn } from '../../conformance/faults/house.js';
import { runForResult } from '../../conformance/faults/in-process.js';
import { newEspctl } from '../../support/cli.js';
import { afterFile, scratchFolder } from '../../support/scratch.js';
import { newMac } from '../../support/virtual.js';

/** A virtual Tasmota. `writes` lists the commands with a value that it has received, other than `Status`. */
export async function startTasmota(options: Partial<TasmotaOptions> = {}) {
  const device = await new VirtualTasmota({ mac: newMac(), isHurried: true, ...options }).start();
  afterFile(() => device.stop());
  const writes: string[] = [];
  device.onCommand = (line) => /^(?!Status)\w+ ./.test(line) && writes.push(line);
  return Object.assign(device, { writes });
}

export const jsonLines = (text: string) => text.split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []));

export const joining = ({ port }: { port: number }) => ['MqttHost 127.0.0.1', `MqttPort ${port}`];

/** The built commands with a home of their own, run in this process with --json. `cli` starts a process, as a stream or --debug needs. */
export function newHome() {
  const home = scratchFolder();
  const espctl = (...argv: string[]) => runForResult(argv, { ESPCTL_HOME: home });
  return Object.assign(espctl, { home, record: () => recordIn(home), cli: newEspctl({ ESPCTL_HOME: home }) });
}

/** Adopts a device as "it", and makes it the default. */
export async function adopt(target: string, ...flags: string[]) {
  const espctl = newHome();
  const { code, printed } = await espctl('adopt', target, '--name', 'it', ...flags);
  expect(code, printed).toBe(0);
  await espctl('device', 'use', 'it');
  return espctl;
}

export async function adopted(options: Partial<TasmotaOptions> = {}) {
  const device = await startTasmota(options);
  return { device, espctl: await adopt(device.address) };
}

export async function adoptedByBroker(broker: { port: number; url: string }, options: Partial<TasmotaOptions> = {}) {
  const device = await startTasmota({ ...options, setUp: [...joining(broker), ...(options.setUp ?? [])] });
  return { device, espctl: await adopt(device.topic, '--kind', 'tasmota', '--broker', broker.url) };
}
