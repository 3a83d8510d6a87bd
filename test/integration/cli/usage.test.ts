import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { EXIT_CODES } from '../../../src/core/errors.js';
import { BIN, newEspctl, ROOT } from '../../support/cli.js';
import { run } from '../../support/process.js';

const espctl = newEspctl();
const { commands } = JSON.parse(readFileSync(join(ROOT, 'oclif.manifest.json'), 'utf8'));

describe('the command surface', () => {
  it('has a current manifest and current generated pages', async () => {
    expect(await run(process.execPath, [join(ROOT, 'scripts/generate.js'), '--check'])).toMatchObject({
      stderr: '',
      code: 0,
    });
  });

  it('gives every command a summary and an example of itself', () => {
    for (const { id, summary, examples } of Object.values(commands)) {
      expect(summary, id).toMatch(/\.$/);
      expect(JSON.stringify(examples), id).toContain(`espctl ${id.replace(':', ' ')}`);
    }
  });

  it('leaves the flags for changes out of the help of a command that only reads, and still accepts them', async () => {
    const listed = (id) =>
      ['yes', 'dry-run', 'strict'].filter((flag) => commands[id].flags[flag] && !commands[id].flags[flag].hidden);
    const reads = Object.keys(commands).filter((id) =>
      /(^|:)(status|list|get|query|schema|plan|logs|doctor|wait)$/.test(id),
    );
    expect(reads.filter((id) => listed(id).length > 0)).toEqual([]);
    expect((await espctl('status', '--help')).stdout).not.toMatch(/--yes|--dry-run|--strict/);
    expect((await espctl.json('status', '--yes', '--dry-run', '--strict')).json.error.code).toBe('NO_DEVICE');
  });

  it('documents every error code with its exit code', () => {
    const page = readFileSync(join(ROOT, 'docs/scripting.md'), 'utf8');
    for (const [code, exit] of Object.entries(EXIT_CODES)) expect(page).toContain(`| \`${code}\` | ${exit} |`);
  });

  it.each([[[]], [['help', 'light']], [['light']], [['light', 'pattern', '++', '--help']]])(
    'helps on %j',
    async (args) => {
      expect(await espctl(...args)).toMatchObject({ code: 0, stdout: expect.stringContaining('USAGE') });
    },
  );
});

describe('a usage error', () => {
  it('is one small JSON document with exit 2, and holds no secret', async () => {
    const { code, stdout, json } = await espctl.json('adopt', '--password', 'hunter22', '--pasword=hunter33');
    expect(code).toBe(2);
    expect(json).toEqual({
      ok: false,
      error: { code: 'USAGE', message: 'Unknown flag --pasword.', hint: expect.stringContaining('--password?') },
    });
    expect(stdout).not.toContain('hunter');
  });

  it('suggests the nearest command, and does not repeat its arguments', async () => {
    const { code, stderr, stdout } = await espctl('light', 'patern', 'private');
    expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
    expect(stderr).toContain('Did you mean `espctl light pattern`?');
    expect(stderr).not.toContain('private');
    expect((await espctl('on')).stderr).toContain('Did you mean `espctl light on`?');
  });

  it.each([
    ['light pattern', 'Missing argument PATTERN.'],
    ['light on --timeout', '--timeout needs a value.'],
    ['light on --timeout 1s --timeout 2s', '--timeout can be used only once.'],
    ['flash --adopt', '--adopt needs --wifi.'],
    ['device network up', '"up" is not one of: status, scan, restart.'],
  ])('is one short sentence for %s', async (line, message) => {
    expect((await espctl.json(...line.split(' '))).json.error).toMatchObject({ code: 'USAGE', message });
  });

  it('names the flag whose value is bad', async () => {
    const { code, json } = await espctl.json('light', 'on', '--timeout', '5');
    expect(code).toBe(2);
    expect(json.error).toMatchObject({
      message: '--timeout: The duration "5" has no unit.',
      hint: expect.stringContaining('5s'),
    });
  });

  it('never takes a missing argument from stdin, and never waits for it', async () => {
    expect((await espctl.fed('++\n', 'light', 'pattern', '--preview')).code).toBe(2);
    expect((await espctl.start('adopt').finished()).code).toBe(2);
  });
});

describe('a pattern that starts with a dash', () => {
  it.each(['-+r', '--+', '1---------r', '-', '--', '-r', '-5+r', '--r'])('works as typed: %s', async (pattern) => {
    const { json } = await espctl('light', 'pattern', pattern, '--preview', '--json');
    expect(json.data.pattern).toBe(pattern);
  });

  it('works after a separator, with flags behind it', async () => {
    expect((await espctl('light', 'pattern', '--', '-+r', '--preview', '--json')).json.data.pattern).toBe('-+r');
  });

  it('is refused with the position of its bad character', async () => {
    expect(await espctl('light', 'pattern', '-+x')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('position 3'),
    });
  });

  it('does not swallow a misspelt flag', async () => {
    const { code, stderr } = await espctl('light', 'pattern', '++', '--devcie', 'a');
    expect({ code, suggests: stderr.includes('--device?') }).toEqual({ code: 2, suggests: true });
  });

  it('is animated at a terminal', async () => {
    const { code, text } = await espctl
      .atTerminal('light', 'pattern', '+-9', '--preview', '--interval', '20ms')
      .finished();
    expect(code).toBe(0);
    expect(text).toMatch(/\[████\].*\[····\].*\[████\] {2}█·█/s);
  });
});

describe('stdout', () => {
  const inShell = (script) => run('sh', ['-c', script, 'sh', process.execPath, BIN], { env: espctl.env });

  it('may be closed by its reader', async () => {
    expect((await inShell('{ "$@" device list; echo $? >&2; } | true')).stderr).toBe('0\n');
  });

  it.runIf(process.platform === 'linux')('on a full disk fails the run', async () => {
    expect(await inShell('"$@" device list > /dev/full')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('the disk is full'),
    });
  });
});
