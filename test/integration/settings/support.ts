import { VirtualOxrs } from '../../../src/demo/oxrs/device.js';
import { adoptPayloadOf } from '../../../src/demo/oxrs/payload.js';
import { Session } from '../../../src/runtime/session.js';
import { newEspctl } from '../../support/cli.js';
import { afterFile } from '../../support/scratch.js';
import { never } from '../../support/wait.js';

const whole = (minimum: number, maximum: number, title?: string) => ({ title, type: 'integer', minimum, maximum });
const entries = (title: string, properties: object, required: string[]) => ({
  title,
  type: 'array',
  items: { type: 'object', properties, required },
});

export const SETTINGS = {
  brightness: whole(0, 100, 'Brightness'),
  inputs: entries(
    'Inputs',
    {
      index: whole(1, 48, 'Index'),
      type: { title: 'Type', enum: ['button', 'contact', 'switch'] },
      invert: { title: 'Invert', type: 'boolean' },
    },
    ['index'],
  ),
  label: { type: 'string' },
  units: { type: 'string', enum: ['c', 'f'], enumNames: ['Celsius', 'Fahrenheit'] },
  display: {
    type: 'object',
    properties: { gamma: { type: 'number' }, colour: { type: 'array', items: whole(0, 255) } },
  },
  zones: entries('Zones', { controller: whole(1, 8), strip: whole(1, 16), count: whole(1, 5) }, [
    'controller',
    'strip',
    'count',
  ]),
  apiToken: { type: 'string' },
};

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
