import { VirtualOxrs } from '../../../src/demo/oxrs/device.js';
import { adoptPayloadOf } from '../../../src/demo/oxrs/payload.js';
import { Session } from '../../../src/runtime/session.js';
import { newEspctl } from '../../support/cli.js';
import { afterFile } from '../../support/scratch.js';
import { entries, SETTINGS, whole } from '../../support/settings-schema.js';
import { never } from '../../support/wait.js';

const COMMANDS = {
  beep: { title: 'Beep', type: 'boolean' },
  outputs: entries('Outputs', { index: whole(1, 47), command: { enum: ['on', 'off', 'query'] } }, ['index', 'command']),
};

export const MAC = '02:00:00:AB:CD:EF';

/** A stock OXRS board with the schemas above, until the test file is over. */
export async function startBoard({ mac = MAC, settings = SETTINGS, ...options } = {}) {
  const payload = adoptPayloadOf({ shortName: 'Board', mac, settings, commands: COMMANDS });
  const board = await new VirtualOxrs({ payload, ...options }).start();
  afterFile(() => board.stop());
  await board.link?.announced;
  return board;
}

/** That board, adopted as `hall` in a home of its own. */
export async function adoptedBoard(options = {}, ...flags: string[]) {
  const board = await startBoard(options);
  const espctl = newEspctl();
  const { code, stderr } = await espctl('adopt', board.address, '--name', 'hall', ...flags);
  if (code !== 0) throw new Error(stderr);
  return { board, espctl, posts: () => board.requests.filter((request) => request.startsWith('POST')) };
}

/** A session in this process, for calling services many times over. */
export function sessionIn(espctl, settings = {}) {
  const ui = { warn() {}, progress() {} };
  const session = new Session({ command: 'test', settings, env: espctl.env, signal: never, ui });
  afterFile(() => session.close());
  return session;
}
