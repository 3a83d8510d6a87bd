import { readFileSync } from 'node:fs';
import { createServer as createTlsServer } from 'node:https';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { LIMITS } from '../../../src/core/limits.js';
import { readLocation } from '../../../src/protocols/download.js';
import { HttpClient } from '../../../src/protocols/http/client.js';
import { newEspctl } from '../../support/cli.js';
import { freePort, httpServer, listen, tcpServer } from '../../support/servers.js';
import { bareTask } from '../../support/task.js';
import { never } from '../../support/wait.js';
import { makeCertificates } from '../mqtt/support.js';

const OK = 'HTTP/1.1 200 OK\r\nConnection: close\r\n';
const answering = (answer) => tcpServer((socket) => socket.once('data', () => answer(socket)));
const get = ({ url }, login = {}) => new HttpClient(url, login).request({ path: '/', signal: never });

const outcomeOf = (server) =>
  get(server).then(
    ({ body }) => `${body}`,
    ({ code }) => code,
  );

function pour(socket) {
  socket.write(`${OK}\r\n{"a":"`);
  const more = () => {
    while (socket.write('x'.repeat(65_536)));
  };
  socket.on('drain', more);
  more();
}

function drip(socket) {
  socket.write(`${OK}\r\n{`);
  const timer = setInterval(() => socket.write(' '), 50);
  socket.on('close', () => clearInterval(timer));
}

describe('adopting something that misbehaves', () => {
  it.concurrent.each([
    ['hangs', () => {}, 3, 'did not answer within 3s'],
    ['drips', drip, 3, 'did not answer within 3s'],
    ['closes early', (socket) => socket.destroy(), 3, 'closed the connection'],
    [
      'sends HTML',
      (socket) => socket.end(`${OK}Server: nginx\r\n\r\n<title>My \x1b[2JNAS</title>`),
      1,
      'titled "My \\u001b[2JNAS" (HTTP 200 from nginx)',
    ],
    ['sends half a document', (socket) => socket.end(`${OK}\r\n{"firmware":{"na`), 1, 'broken or cut short'],
    ['sends an endless body', pour, 1, 'more than 4 MiB'],
    ['speaks SSH', (socket) => socket.end('SSH-2.0-OpenSSH_9.2\r\n'), 1, 'not valid HTTP'],
    ['redirects', (socket) => socket.end('HTTP/1.1 302 Found\r\nLocation: /login\r\n\r\n'), 1, 'a redirect to /login'],
    [
      'wants a login',
      (socket) => socket.end('HTTP/1.1 401 No\r\nWWW-Authenticate: Basic realm="x"\r\n\r\n'),
      4,
      'asks for a password',
    ],
  ])('says so when it %s', async (_name, answer, code, cause) => {
    const espctl = newEspctl();
    const timeout = cause.includes('within') ? '3s' : '30s';
    const adoption = await espctl('adopt', (await answering(answer)).address, '--timeout', timeout);
    expect(adoption).toMatchObject({ code, stdout: '', stderr: expect.stringContaining(cause) });
    expect(espctl.devices()).toEqual([]);
  });

  it('says so when nothing listens', async () => {
    const adoption = await newEspctl().json('adopt', `127.0.0.1:${await freePort()}`);
    expect(adoption).toMatchObject({ code: 3, result: { outcome: 'failed', error: { code: 'UNREACHABLE' } } });
  });
});

describe('the HTTP client', () => {
  it('takes bare line feeds', async () => {
    const server = await answering((socket) => socket.end('HTTP/1.1 200 OK\nContent-Length: 2\n\nhi'));
    expect(`${(await get(server)).body}`).toBe('hi');
  });

  it.each([
    ['with a line end after it', `${OK}Content-Length: 2\r\n\r\nhi\r\n`, 'hi'],
    ['longer than its length', `${OK}Content-Length: 2\r\n\r\nhello`, 'he'],
    ['shorter than its length', `${OK}Content-Length: 9\r\n\r\nhello`, 'CONNECTION_LOST'],
    ['without its last chunk', `${OK}Transfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n`, 'CONNECTION_LOST'],
  ])('goes by the framing of a body %s', async (_name, reply, expected) => {
    expect(await outcomeOf(await answering((socket) => socket.end(reply)))).toBe(expected);
  });

  it('does not take a reset for the end of a body that has no length', async () => {
    const server = await answering((socket) => {
      socket.write(`${OK}\r\nhalf`, () => setTimeout(() => socket.resetAndDestroy(), 50));
    });
    expect(await outcomeOf(server)).toBe('CONNECTION_LOST');
  });

  it('takes a reply of exactly the limit, and not a byte more', async () => {
    const sized = (bytes) => answering((socket) => socket.end(`${OK}\r\n${'x'.repeat(bytes)}`));
    expect((await get(await sized(LIMITS.replyBytes))).body).toHaveLength(LIMITS.replyBytes);
    await expect(get(await sized(LIMITS.replyBytes + 1))).rejects.toMatchObject({ code: 'BAD_REPLY' });
  });

  it('gives every POST a length, and sends no Origin', async () => {
    const seen = [];
    const { url } = await httpServer(({ headers }, response) => response.end(void seen.push(headers)));
    await new HttpClient(url).request({ method: 'POST', path: '/', signal: never });
    await new HttpClient(url).request({
      method: 'POST',
      path: '/',
      body: Buffer.alloc(9),
      onProgress() {},
      signal: never,
    });
    expect(seen.map((headers) => [headers['content-length'], headers['transfer-encoding'], headers.origin])).toEqual([
      ['0', undefined, undefined],
      ['9', undefined, undefined],
    ]);
  });

  it('speaks TLS to a device behind a proxy, and checks its certificate', async () => {
    const { ca, server } = makeCertificates();
    const identity = { cert: readFileSync(server.cert), key: readFileSync(server.key) };
    const { port } = await listen(createTlsServer(identity, ({ socket }, response) => response.end(socket.servername)));
    const adopt = (env) => newEspctl(env).json('adopt', `https://localhost:${port}`, '--timeout', '30s');
    expect((await adopt({})).result.error.code).toBe('TLS_FAILED');
    expect((await adopt({ NODE_EXTRA_CA_CERTS: ca })).result.error.message).toContain('the text "localhost"');
  });

  it('does not carry a login along a redirect', async () => {
    let visits = 0;
    const elsewhere = await httpServer((_request, response) => response.end(void visits++));
    const server = await httpServer(({ headers }, response) => {
      response.writeHead(headers.authorization ? 302 : 401, { location: elsewhere.url }).end();
    });
    expect({ status: (await get(server, { username: 'a', password: 'b' })).status, visits }).toEqual({
      status: 302,
      visits: 0,
    });
  });
});

describe('a download that the server sends packed', () => {
  const packing = (content: Buffer) =>
    httpServer((_request, response) => response.setHeader('content-encoding', 'gzip').end(gzipSync(content)));

  it('is unpacked, unless its name ends in .gz', async () => {
    const content = Buffer.from('image');
    const { url } = await packing(content);
    expect(await readLocation(`${url}/a.bin`, 100, bareTask, never)).toEqual(content);
    expect(await readLocation(`${url}/a.bin.gz`, 100, bareTask, never)).toEqual(gzipSync(content));
  });

  it('is held to the limit by its unpacked size', async () => {
    const { url } = await packing(Buffer.alloc(1_000_000));
    await expect(readLocation(`${url}/a.bin`, 10_000, bareTask, never)).rejects.toMatchObject({ code: 'TOO_LARGE' });
  });
});
