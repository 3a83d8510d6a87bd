import { appendFileSync, cpSync, mkdirSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { newEspctl, ROOT } from '../../support/cli.js';
import { run } from '../../support/process.js';
import { scratchFolder } from '../../support/scratch.js';
import { httpServer } from '../../support/servers.js';
import { startOxrs } from '../../support/virtual.js';
import { blocksOf } from './pages.js';

const checkout = scratchFolder();
const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');
const { env } = newEspctl();

async function node(cwd, ...args) {
  const { code, stdout, stderr } = await run(process.execPath, args, { cwd, env });
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

/** A copy of the project with the family from the docs added. Preparing it also type-checks that file. */
beforeAll(async () => {
  for (const name of ['src', 'scripts', 'bin', 'package.json', 'tsconfig.json', 'tsconfig.library.json']) {
    cpSync(join(ROOT, name), join(checkout, name), { recursive: true });
  }
  symlinkSync(realpathSync(join(ROOT, 'node_modules')), join(checkout, 'node_modules'));
  const [driver, registration] = blocksOf('docs/adding-a-family.md', 'ts');
  mkdirSync(join(checkout, 'src/drivers/blinky'));
  writeFileSync(join(checkout, 'src/drivers/blinky/index.ts'), driver);
  appendFileSync(join(checkout, 'src/drivers/families.ts'), registration);
  await node(checkout, 'scripts/prepare.js');
});

it('adds a firmware family with one file and one line from the docs', async () => {
  const levels = [0];
  const { address } = await httpServer(({ method, url }, response) => {
    if (method === 'POST') levels.push(Number(url.split('=')[1]));
    response.end(JSON.stringify({ mac: '020000b11111', version: '1.2', level: levels.at(-1) }));
  });
  const espctl = async (...args) => JSON.parse(await node(checkout, 'bin/run.js', ...args, '--json')).results[0];
  expect((await espctl('adopt', address)).data).toMatchObject({ kind: 'blinky', capabilities: ['health', 'light'] });
  expect((await espctl('light', 'dim', '+40%', '-d', 'blinky')).outcome).toBe('confirmed');
  await espctl('light', 'off', '--dry-run', '-d', 'blinky');
  await espctl('light', 'pattern', '+-', '--interval', '500ms', '-d', 'blinky');
  expect(levels).toEqual([0, 40, 100, 0, 40]);
  expect((await espctl('entity', 'list', '-d', 'blinky')).data.entities).toMatchObject([{ name: 'led', value: 'on' }]);
  expect(await node(checkout, 'bin/run.js', 'metrics')).toMatch(/^espctl_entity_value{.*entity="led".*} 1$/m);

  // The one option that it declares is a flag, a CSV column and a fleet key.
  const exported = () => node(checkout, 'bin/run.js', 'fleet', 'export');
  await espctl('adopt', address, '--led-name', 'flag');
  expect(await exported()).toContain('ledName: flag');
  writeFileSync(join(checkout, 'list.csv'), `address,LED name\n${address},column\n`);
  await espctl('adopt', '--file', 'list.csv');
  const fleet = await exported();
  expect(fleet).toContain('ledName: column');
  writeFileSync(join(checkout, 'fleet.yaml'), fleet.replace('ledName: column', 'ledName: key'));
  await espctl('fleet', 'apply', 'fleet.yaml', '--yes');
  expect(await exported()).toContain('ledName: key');
});

it("compiles the library's example under strict types, and runs it", async () => {
  const project = scratchFolder();
  const device = await startOxrs();
  mkdirSync(join(project, 'node_modules'));
  symlinkSync(checkout, join(project, 'node_modules/espctl'));
  symlinkSync(realpathSync(join(ROOT, 'node_modules/@types')), join(project, 'node_modules/@types'));
  writeFileSync(
    join(project, 'example.mts'),
    blocksOf('docs/library.md', 'ts')[0].replace('192.168.1.5', device.address),
  );
  await node(project, TSC, 'example.mts', '--strict', '--module', 'nodenext', '--types', 'node', '--skipLibCheck');
  expect(await node(project, 'example.mjs')).toBe('shelf sent \n2000\n');
  expect(device.commands).toEqual([{ channels: [{ strip: 1, state: 'on', colour: [102, 102, 102] }] }]);
});
