import dns from 'node:dns';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { HttpClient } from '../../../src/protocols/http/client.js';
import { endTree } from '../../../src/runtime/process-tree.js';
import { despiteReaders } from '../../../src/store/busy.js';
import { scratchFolder } from '../../support/scratch.js';
import { httpServer } from '../../support/servers.js';
import { never } from '../../support/wait.js';

// The other systems are simulated: their errors and their resolver, as their documents describe them.

afterEach(() => vi.restoreAllMocks().unstubAllEnvs());

describe('a file that another process has open', () => {
  const deniedTwice = () => {
    let tries = 0;
    return () => {
      if (++tries <= 2) throw Object.assign(new Error('denied'), { code: 'EPERM' });
      return tries;
    };
  };

  it('is waited for on Windows', () => {
    vi.spyOn(process, 'platform', 'get').mockReturnValue('win32');
    expect(despiteReaders(deniedTwice())).toBe(3);
  });

  it('is a plain denial elsewhere', () => {
    vi.spyOn(process, 'platform', 'get').mockReturnValue('linux');
    expect(() => despiteReaders(deniedTwice())).toThrow('denied');
  });
});

it('reaches a .local name without waiting for an IPv6 answer that never comes', async () => {
  const { port } = await httpServer((_request, response) => response.end('here'));
  const { lookup } = dns;
  vi.spyOn(dns, 'lookup').mockImplementation((_host, options, done) => {
    if (options.family === 4) lookup('127.0.0.1', options, done);
  });
  const { body } = await new HttpClient(`http://porch.local:${port}`).request({ path: '/', signal: never });
  expect(`${body}`).toBe('here');
});

it('ends a process tree through taskkill on Windows', async () => {
  const folder = scratchFolder();
  const told = join(folder, 'told');
  writeFileSync(join(folder, 'taskkill'), `#!/bin/sh\nprintf '%s\\n' "$*" >${told}\n`, { mode: 0o755 });
  vi.stubEnv('PATH', folder);
  vi.spyOn(process, 'platform', 'get').mockReturnValue('win32');
  endTree({ pid: 4242 }, 'SIGTERM');
  await vi.waitFor(() => expect(readFileSync(told, 'utf8')).toBe('/pid 4242 /t /f\n'), 30_000);
});
