import { expect, test } from 'vitest';
import { DRIVERS } from '../../../src/drivers/index.js';
import { newEspctl } from '../../support/cli.js';
import { httpServer } from '../../support/servers.js';

/** Add a request only after checking that it changes nothing on any family. `GET /reset` erases a Shelly. */
const HARMLESS = [
  'GET /',
  'GET /adopt',
  'GET /api/adopt',
  'GET /api/mqtt',
  'GET /cm?cmnd=Status%200',
  'GET /events',
  'GET /firmware',
  'GET /json/info',
  'GET /mqtt',
  'GET /shelly',
  'POST /zeroconf/info',
];

test.each([
  [404, ''],
  [200, '{"connected":false}'],
])('recognition sends only harmless requests to a server that answers %i', async (status, body) => {
  const requests = new Set<string>();
  const { address } = await httpServer(({ method, url }, response) => {
    requests.add(`${method} ${url}`);
    response.writeHead(url === '/mqtt' && body ? 200 : url?.endsWith('adopt') ? 404 : status).end(body);
  });
  const espctl = newEspctl();
  // With no kind, the first family that recognises the server hides those after it.
  for (const kind of [[], ...DRIVERS.map(({ kind }) => ['--kind', kind])]) {
    await espctl('adopt', address, '--dry-run', ...kind);
  }
  expect([...requests]).toContain('GET /api/adopt');
  expect([...requests].filter((request) => !HARMLESS.includes(request))).toEqual([]);
});
