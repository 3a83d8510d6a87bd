import { expect, onTestFinished, test } from 'vitest';
import { startBroker } from '../../../src/protocols/mqtt/server.js';
import { newEspctl } from '../../support/cli.js';
import { freePort } from '../../support/servers.js';

test('of several filters in one packet, the error names those that were denied', async () => {
  const port = await freePort();
  const broker = await startBroker('127.0.0.1', port, {
    authorizeSubscribe: (_, wanted, done) => done(null, wanted.topic === 'secret' ? null : wanted),
  });
  onTestFinished(() => broker.close());
  const { json } = await newEspctl().json(
    'mqtt',
    'sub',
    'open',
    'open',
    'secret',
    'too',
    '--broker',
    `127.0.0.1:${port}`,
  );
  expect(json.error).toMatchObject({ code: 'DENIED', message: expect.stringMatching(/subscription to secret\.$/) });
});
