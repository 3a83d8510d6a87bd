import { expect, it } from 'vitest';
import { redact } from '../../../src/core/secrets.js';
import { scratchFile } from '../../support/scratch.js';
import { adoptedBoard } from './support.js';

const SECRETS = {
  'wifi-password': 'planted-1',
  'mail.api-key': 'planted-2',
  pinSecret: 73915,
  'spare token': ['planted]3', 'planted-4'],
  label: 'rtsp://me@home:planted@5@camera/live',
  hook: 'https://example.com/hook?id=1&access_token=planted-6',
  servers: [
    { port: 1, url: 'http://me:planted/7@one' },
    { port: 1, url: 'http://me:planted-8@two' },
  ],
};

it('hides the same secrets in output, traces, dry runs, errors, exports and the history', async () => {
  const { board, espctl } = await adoptedBoard({ config: SECRETS });
  const runs = [
    await espctl('config', 'get', '--debug'),
    await espctl('config', 'get', 'spare token[1]'),
    await espctl('config', 'set', 'brightness=1', '--dry-run', '--debug'),
    await espctl.json('config', 'set', 'brightness=1', '--debug'),
    await espctl('fleet', 'export', '--debug'),
    await espctl('config', 'set', 'brightness=http://me:planted-9@host'),
  ];
  expect(runs.map(({ code }) => code)).toEqual([0, 0, 0, 0, 0, 2]);
  const shown = runs.map(({ stdout, stderr }) => stdout + stderr).join() + espctl.stored('history.jsonl');
  expect(shown).not.toMatch(/planted|\b73915\b/);
  expect(runs[0].json).toMatchObject({
    label: 'rtsp://me@home:****@camera/live',
    hook: 'https://example.com/hook?id=1&access_token=****',
  });
  expect(board.config).toEqual({ ...SECRETS, brightness: 1 });
});

it.each(Object.entries(SECRETS))('masks %s in a trace before anything has registered it', (key, value) => {
  expect(redact(JSON.stringify({ [key]: value }))).not.toMatch(/planted|73915/);
});

it('keeps a stored secret when its mask is written back, and refuses any other mask', async () => {
  const { servers: _, ...config } = SECRETS;
  const { board, espctl } = await adoptedBoard({ config });
  const shown = (await espctl('config', 'get')).json;
  const file = scratchFile('hall.json', JSON.stringify({ ...shown, brightness: 2 }));
  expect((await espctl('config', 'set', '--file', file, '--replace', '--yes')).code).toBe(0);
  const moved = await espctl('config', 'set', 'label=rtsp://me@home:****@other/live', '--force');
  expect([moved.code, moved.stderr]).toEqual([2, expect.stringContaining('mask of a secret')]);
  expect(board.config).toEqual({ ...config, brightness: 2 });
});
