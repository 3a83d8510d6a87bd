import { expect } from 'vitest';
import { BIN, newEspctl } from '../../support/cli.js';
import { run } from '../../support/process.js';

export const PATIENT = ['--timeout', '30s'];
const WALK = ['name', 'port', 'api', 'broker-link', 'round-trip'];

/** An espctl with nothing on its PATH, so that no run waits for Python. */
export function newPatient(env = {}) {
  const espctl = newEspctl({ PATH: '', ...env });
  return Object.assign(espctl, {
    async adopt(...args: string[]) {
      const { code, stderr } = await espctl('adopt', ...args, ...PATIENT);
      expect(code, stderr).toBe(0);
    },
    async doctor(...args: string[]) {
      const { code, json } = await espctl.json('doctor', ...args, ...(args.includes('--timeout') ? [] : PATIENT));
      const of = (name: string) => json.data.checks.filter(({ check }) => check === name);
      return { code, of, walk: WALK.map((name) => of(name).map(({ status }) => status)).join(' ') };
    },
    /** Pastes the command line of a hint into a shell. */
    async follow(hint: string) {
      const line = `${hint.slice(hint.indexOf('espctl ')).replace('espctl', '"$0" "$1"')} --yes --timeout 30s`;
      const { code, stderr } = await run('/bin/sh', ['-c', line, process.execPath, BIN], { env: espctl.env });
      expect(code, stderr).toBe(0);
    },
  });
}
