import { describe, expect, test } from 'vitest';
import { readLocation } from '../../../src/protocols/download.js';
import { httpServer } from '../../support/servers.js';
import { bareTask } from '../../support/task.js';
import { never } from '../../support/wait.js';

describe('a download', () => {
  test('follows redirects, and shows its login to no other server', async () => {
    const logins = [];
    const other = await httpServer((request, response) => {
      logins.push(request.headers.authorization);
      response.writeHead(request.url === '/open' ? 200 : 401).end('image');
    });
    const first = await httpServer((request, response) => {
      if (request.headers.authorization !== `Basic ${btoa('me:hunter2')}`) response.writeHead(401).end();
      else response.writeHead(302, { location: request.url === '/a' ? '/open' : other.url + request.url }).end();
    });
    expect(String(await readLocation(`http://me:hunter2@${first.address}/a`, 100, bareTask, never))).toBe('image');
    await expect(readLocation(`http://me:hunter2@${first.address}/locked`, 100, bareTask, never)).rejects.toMatchObject(
      {
        code: 'AUTH_REQUIRED',
      },
    );
    expect(logins).toEqual([undefined, undefined]);
  });

  test.each([
    [
      'is cut',
      'CONNECTION_LOST',
      (response) => response.writeHead(200, { 'content-length': 50 }).write('x', () => response.destroy()),
    ],
    ['is cut between chunks', 'CONNECTION_LOST', (response) => response.write('x', () => response.destroy())],
    ['announces too much', 'TOO_LARGE', (response) => response.writeHead(200, { 'content-length': 101 }).write('x')],
    ['goes on past the limit', 'TOO_LARGE', (response) => response.write('x'.repeat(101))],
    ['is not found', 'REFUSED', (response) => response.writeHead(404).end()],
    ['redirects in a circle', 'BAD_REPLY', (response) => response.writeHead(302, { location: '/' }).end()],
  ])('that %s is %s', async (_, code, answer) => {
    const { url } = await httpServer((_request, response) => answer(response));
    const error = await readLocation(`${url}/a.bin?token=abcdef`, 100, bareTask, never).catch((thrown) => thrown);
    expect(error).toMatchObject({ code, message: expect.not.stringContaining('abcdef') });
  });
});
