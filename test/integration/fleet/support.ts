import { expect } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { scratchFile } from '../../support/scratch.js';
import { newMac } from '../../support/virtual.js';
import { startBoard } from '../settings/support.js';

export const fleetFile = (text: string | Buffer) => scratchFile('fleet.yaml', text);
export const newBoard = (options = {}) => startBoard({ mac: newMac(), ...options });
export const macOf = (board) => board.payload.network.mac;
/** Its writes. A slow board of no known kind also gets a Sonoff's question, which is a POST. */
export const posts = (board) => board.requests.filter((request: string) => request.startsWith('POST /api/'));
export const outcomes = ({ json }) =>
  json.results.map(({ outcome, reason, error }) => error?.code ?? reason ?? outcome);
export const changedKeys = (result) => result.data.changes.map(({ key }) => key);

export async function adoptedAs(name: string, address: string, ...flags: string[]) {
  const espctl = newEspctl();
  expect((await espctl.json('adopt', address, '--name', name, ...flags)).json).toMatchObject({ ok: true });
  return espctl;
}

export async function exported(espctl) {
  const { code, stdout, stderr } = await espctl('fleet', 'export');
  expect([code, stderr]).toEqual([0, '']);
  return { text: stdout, file: fleetFile(stdout) };
}

/** As a factory reset leaves it. */
export async function wipe(board) {
  await board.stop();
  [board.mqtt, board.config] = [undefined, undefined];
  await board.start();
}
