import { VirtualWebNode } from '../../../src/demo/esphome/web-node.js';
import { afterFile } from '../../support/scratch.js';
import { startOxrs } from '../../support/virtual.js';
import { until } from '../../support/wait.js';

/** Time to spare on a busy machine. */
export const PATIENT = ['--timeout', '30s'];

export async function adopted(espctl, ...args: string[]) {
  const { code, stdout, stderr } = await espctl('adopt', ...args, ...PATIENT);
  if (code !== 0) throw new Error(stdout + stderr);
}

/** A virtual OXRS device on a broker, whose client id becomes its name. */
export const oxrsOn = ({ port }, clientId: string) => startOxrs({ mqtt: { broker: '127.0.0.1', port, clientId } });

export async function startWebNode() {
  const node = await new VirtualWebNode().start();
  afterFile(() => node.stop());
  return node;
}

/** Repeats a message until each stream has shown something from that device, and so is listening. */
export function untilListening(streams, device: string, nudge: () => unknown) {
  return until(async () => {
    await nudge();
    return streams.every(({ lines }) => lines.some((line) => line.device === device && 'value' in line));
  }, `an event of ${device}`);
}
