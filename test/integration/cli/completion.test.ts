import { chmodSync } from 'node:fs';
import { delimiter, dirname } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { BIN, newEspctl } from '../../support/cli.js';
import { hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { scratchFile } from '../../support/scratch.js';
import { inTerminal } from '../../support/terminal.js';
import { startOxrs } from '../../support/virtual.js';

const espctl = newEspctl();
const shim = scratchFile('espctl', `#!/bin/sh\nexec '${process.execPath}' '${BIN}' "$@"\n`);
const env = { ...espctl.env, HOME: espctl.home, PATH: dirname(shim) + delimiter + espctl.env.PATH };

beforeAll(async () => {
  chmodSync(shim, 0o755);
  await espctl('adopt', (await startOxrs()).address, '--name', 'living room', '--tag', 'downstairs');
});

it.each([
  ['espctl lig', ['light']],
  ['espctl light p', ['pattern', 'pulse']],
  ['espctl light on --dr', ['--dry-run']],
  ['espctl light on -d ', ['living room', 'all', 'tag:downstairs', 'kind:oxrs']],
  ['espctl light off -d all --exclude liv', ['living room']],
  ['espctl smoke status liv', ['living room']],
  ['espctl light on --device=tag', ['--device=tag:downstairs']],
  ['espctl device show living\\ r', ['living room']],
  ['espctl device tag liv', ['living room']],
  ['espctl device tag porch liv', []],
  ['espctl device network --timeout 5s s', ['status', 'scan']],
  ['espctl nothing ', []],
])('completes "%s"', async (line, words) => {
  expect((await espctl.json('completion', '--line', line)).json.data).toEqual(words);
});

describe.runIf(hasPeers('bash', 'zsh', 'fish'))('in a real shell', () => {
  it.each([
    ['bash', ['bash', '--norc'], ''],
    ['zsh', ['zsh', '-f'], 'autoload -U compinit; compinit -u -D; '],
  ])('%s completes a name with a space, and a tag', async (name, command, setUp) => {
    const shell = inTerminal(command, env);
    shell.type(`${setUp}eval "$(espctl completion ${name})"; echo ready$?\r`);
    await shell.answer('ready0', 'espctl device li\t-d liv\t-d tag:do\t--json; exit\r');
    expect(await shell.finished()).toMatchObject({ code: 0, text: expect.stringContaining('"name": "living room"') });
  });

  it('fish offers the devices', async () => {
    const script = 'espctl completion fish | source; complete -C "espctl light on -d liv"';
    expect((await run('fish', ['--no-config', '-c', script], { env })).stdout).toBe('living room\n');
  });
});
