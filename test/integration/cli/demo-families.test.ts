import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { withDemo } from '../../../src/demo/demo.js';
import { DRIVERS } from '../../../src/drivers/index.js';
import { newEspctl } from '../../support/cli.js';
import { scratchFolder } from '../../support/scratch.js';
import { newSession } from '../../support/session.js';

test('status, light off and fleet backup each cover every family of the demo in one call', () =>
  withDemo(newSession(), async (demo) => {
    const devices = (await demo.adoptAll()).map(({ data }) => data);
    const espctl = newEspctl({ ESPCTL_HOME: demo.home });
    /** The kinds of the devices for which a command got one of these outcomes. */
    const kindsWith = async (outcomes: string[], ...argv: string[]) => {
      const { code, stdout } = await espctl.json(...argv, '--timeout', '30s');
      expect(code, stdout).toBe(0);
      const names = JSON.parse(stdout).results.flatMap(({ device, outcome }) =>
        outcomes.includes(outcome) ? [device] : [],
      );
      return new Set(devices.filter(({ name }) => names.includes(name)).map(({ kind }) => kind));
    };
    const kinds = new Set(devices.map(({ kind }) => kind));
    const lit = new Set(devices.filter(({ capabilities }) => capabilities.includes('light')).map(({ kind }) => kind));
    expect([...lit]).toEqual(expect.arrayContaining(['tasmota', 'wled', 'shelly', 'esphome']));
    expect(DRIVERS.map(({ kind }) => kind).filter((kind) => !kinds.has(kind))).toEqual(['approximate']);

    expect(await kindsWith(['confirmed', 'sent'], 'status')).toEqual(kinds);
    await kindsWith([], 'light', 'on', '-d', 'all');
    expect(await kindsWith(['confirmed', 'sent'], 'light', 'off', '-d', 'all')).toEqual(lit);
    const { results } = JSON.parse((await espctl.json('light', 'status', '-d', 'all')).stdout);
    expect(results.filter(({ data }) => data?.state === 'on')).toEqual([]);

    const folder = scratchFolder();
    expect(await kindsWith(['confirmed', 'sent'], 'fleet', 'backup', folder)).toEqual(kinds);
    expect(readdirSync(folder).filter((name) => name.endsWith('.backup.yaml'))).toHaveLength(devices.length);
  }));
