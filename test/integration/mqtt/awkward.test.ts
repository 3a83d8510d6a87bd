import { expect, it } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { tcpServer } from '../../support/servers.js';

it('takes --help after -m for the message', async () => {
  const { json } = await newEspctl().json('mqtt', 'pub', '-t', 'chat', '-m', '--help', '--dry-run');
  expect(json.data).toMatchObject({ messages: 1, bytes: 6 });
});

it('counts a broker that says it is unavailable as away, which a subscription waits out', async () => {
  const { port } = await tcpServer((socket) =>
    socket.once('data', () => socket.end(Buffer.from([0x20, 3, 0, 136, 0]))),
  );
  const { code, result } = await newEspctl().json('mqtt', 'pub', 'a', 'b', '--broker', `mqtt://127.0.0.1:${port}`);
  expect([code, result.error.code]).toEqual([3, 'BROKER_UNREACHABLE']);
});
