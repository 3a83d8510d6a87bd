import { expect, onTestFinished, test } from 'vitest';
import { serveFiles } from '../../../../src/protocols/ota/file-server.js';

test('an update file is served with its length, under its secret path only, until it is closed', async () => {
  const served = await serveFiles(
    { 'plug 2.bin': Buffer.from('image') },
    { deviceHost: '127.0.0.1' },
    { defer: onTestFinished },
  );
  const url = served.urlOf('plug 2.bin');
  expect((await fetch(new URL('/plug%202.bin', url))).status).toBe(404);
  const reply = await fetch(`${url}?mac=1`);
  expect([reply.headers.get('content-length'), await reply.text()]).toEqual(['5', 'image']);
  expect(await served.downloaded).toBe('plug 2.bin');
  served.close();
  await expect(fetch(url)).rejects.toThrow();
});
