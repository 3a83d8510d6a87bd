import { cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, expect, it } from 'vitest';
import { ROOT } from '../../support/cli.js';
import { run } from '../../support/process.js';
import { scratchFolder } from '../../support/scratch.js';
import { hasResetCircuit, startResettableBoard } from '../flash/reset-circuit.js';

const INSTALL_MS = 600_000;
// What `npm test` sets for its own checkout would steer these installs.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(config_(local_prefix|prefix)|package|lifecycle)/.test(name)),
);
const source = scratchFolder();

async function succeed(program, args, options = {}) {
  const finished = await run(program, args, { env, cwd: source, ...options });
  expect(finished.code, `${program} ${args.join(' ')}\n${finished.stdout}${finished.stderr}`).toBe(0);
  return finished.stdout;
}

/** Installs globally into a scratch prefix, and runs the demo from there. */
async function expectWorkingInstall(...what) {
  const prefix = scratchFolder();
  await succeed('npm', ['install', '--global', '--prefix', prefix, '--prefer-offline', '--no-audit', ...what], {
    cwd: prefix,
  });
  const espctl = (...args) =>
    succeed(join(prefix, 'bin', 'espctl'), args, { cwd: prefix, env: { PATH: env.PATH, HOME: prefix } });
  expect(await espctl('demo', '--once')).toMatch(/porch showed .*█/);
  expect(await espctl('firmware', 'list')).toContain('smoke-detector');
  if (hasResetCircuit()) {
    // This driver needs koffi, which is not in the bundle.
    const board = await startResettableBoard({ driver: 'acm' });
    const args = ['monitor', '-p', board.port, '--reset', '--until', 'setup()', '--for', '20s'];
    await succeed(join(prefix, 'bin', 'espctl'), args, {
      cwd: prefix,
      env: { PATH: env.PATH, HOME: prefix, ...board.env },
    });
  }
}

/** A repository of the files as they are now, with nothing built or installed. */
beforeAll(async () => {
  const files = await succeed('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], { cwd: ROOT });
  for (const file of files.split('\0').filter((name) => name && existsSync(join(ROOT, name)))) {
    cpSync(join(ROOT, file), join(source, file));
  }
  await succeed('git', ['init', '--quiet']);
  await succeed('git', ['add', '--all']);
  await succeed('git', [
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.com',
    'commit',
    '--quiet',
    '--no-gpg-sign',
    '-m',
    'Test',
  ]);
});

it('installs from a git URL', { timeout: INSTALL_MS }, async () => {
  await expectWorkingInstall('--install-links', `git+${pathToFileURL(source)}`);
});

it('runs `npm run demo` on a fresh clone, and installs from `npm pack`', { timeout: INSTALL_MS }, async () => {
  expect(await succeed('npm', ['run', 'demo'])).toMatch(/porch showed .*█/);
  const packed = scratchFolder();
  await succeed('npm', ['pack', '--pack-destination', packed]);
  await expectWorkingInstall('--ignore-scripts', join(packed, readdirSync(packed)[0]));
});
