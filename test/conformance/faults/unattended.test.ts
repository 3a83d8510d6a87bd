import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { LIBCOAP, libcoapServer } from '../../integration/coap/support.js';
import { BIN } from '../../support/cli.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { start } from '../../support/process.js';
import { scratchFolder } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { reroute } from './cell.js';
import { type Family, VIRTUAL_FAMILIES } from './families.js';
import { PATIENCE, type Resident, startHouse } from './house.js';
import { flawsIn, holdsSecret, SHELL_TRACE } from './planted.js';
import { FaultyProxy } from './proxy.js';
import { argvOf, hasFlag, LOCAL_ROWS, NETWORK_ROWS, type Row } from './rows.js';

const STORE = join('.config', 'espctl');
const HANG_MS = 120_000;
const SLOW = { timeout: 900_000 };

type Running = ReturnType<typeof start>;
type Trial = (row: Row, resident: Resident, brokerPort: number) => Promise<string[]>;

/** Tries each row on a device of the first family that needs no build, and expects nothing to be wrong. */
async function tryEach(rows: Row[], trial: Trial) {
  const { mosquitto, moveIn } = await startHouse();
  const { url } = await libcoapServer();
  const familyOf = ({ on }: Row) => on.find((family) => family in VIRTUAL_FAMILIES);
  const wrongs: string[] = [];
  const tryFamily = async (family: Family) => {
    const own = rows.filter((row) => familyOf(row) === family);
    if (own.length === 0) return;
    const shared = await moveIn(family);
    Object.assign(shared.words, { coapServer: url, coapResource: `${url}/lamp` });
    for (const row of own) {
      // A restart is refused while an earlier row's motor runs, and would cut off the next row.
      const resident = row.restarts || row.locks ? await moveIn(family) : shared;
      const found = await trial(row, resident, mosquitto.port);
      wrongs.push(...found.map((wrong) => `${row.run} | ${wrong}`));
    }
  };
  await Promise.all(Object.keys(VIRTUAL_FAMILIES).map(tryFamily));
  expect(wrongs.sort().join('\n')).toBe('');
}

/** Runs espctl through a shell script, with no terminal, and with HOME as all of its environment. */
function startUnder(script: string, row: Row, { home: store, words }: Resident, flags: string[], env = {}) {
  const home = scratchFolder();
  cpSync(store, join(home, STORE), { recursive: true });
  const argv = argvOf(row.run, JSON.parse(JSON.stringify(words).replaceAll(store, join(home, STORE))));
  const command = [process.execPath, BIN, ...argv, ...(hasFlag(argv, 'timeout') ? PATIENCE : []), ...flags];
  const options = { cwd: home, env: { HOME: home, ...env }, detached: true };
  return { home, running: start('/usr/bin/env', ['unshare', '-m', 'sh', '-c', script, 'sh', ...command], options) };
}

/** Waits for the end, and gives what is wrong with the exit code and the output. */
async function flawsOf(running: Running, exits = [0]) {
  const hasEnded = await until(() => running.code !== undefined, 'the end', HANG_MS).catch(() => false);
  const said = `${running.stdout.slice(-300)}${running.stderr.slice(-300)}`;
  const ending = hasEnded ? `exits ${running.code}` : 'hangs';
  return [...(exits.includes(running.code) ? [] : [`${ending}: ${said}`]), ...flawsIn(running.stdout + running.stderr)];
}

function filesIn(folder: string): Map<string, string> {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = entries.map((entry) => join(entry.parentPath, entry.name));
  return new Map(paths.map((path) => [path.slice(folder.length + 1), readFileSync(path, 'utf8')]));
}

/** A command that has to store something may fail, if it says why. Any other must work as ever. */
function exitsWithoutDisk({ exits = [0], failsWith }: Row, { stdout, stderr }: Running, cause: RegExp) {
  const errors = stdout + stderr.replace(/^Warning:.*/gm, '');
  return cause.test(errors) ? [1, failsWith] : exits;
}

describe.runIf(hasPeers('mosquitto', ...LIBCOAP) && hasNamespace())('every command', () => {
  const rows = [...NETWORK_ROWS, ...LOCAL_ROWS];
  const cached = { ESPCTL_CACHE: scratchFolder() };

  test('works under cron with stdin left open, and leaks nothing to its trace or its files', SLOW, () =>
    tryEach(rows, async (row, resident) => {
      const { home, running } = startUnder('exec "$@"', row, resident, ['--debug'], cached);
      const flaws = await flawsOf(running, row.exits);
      const leaks = [...filesIn(home)].filter(([path, text]) => basename(path) !== 'secrets.json' && holdsSecret(text));
      return [
        ...flaws,
        ...leaks.map(([path]) => `leaves a secret in ${path}`),
        ...(existsSync(join(home, SHELL_TRACE)) ? ['ran text from a device'] : []),
      ];
    }),
  );

  test('works or says why not, with a read-only home and stdin closed', SLOW, () =>
    tryEach(rows, async (row, resident) => {
      const script = 'mount --bind "$HOME" "$HOME" && mount -o remount,bind,ro "$HOME" && cd && exec "$@" <&-';
      const { running } = startUnder(script, row, resident, ['--json'], cached);
      await until(() => running.code !== undefined, 'the end', HANG_MS).catch(() => {});
      return flawsOf(running, exitsWithoutDisk(row, running, /"FILE_ERROR".*read-only/i));
    }),
  );

  test('works or says why not, and damages no file, on a full disk', SLOW, () =>
    tryEach(rows, async (row, resident) => {
      const after = scratchFolder();
      const script = `mount -t tmpfs -o size=256k tmpfs "$HOME" && cp -r . "$HOME" && cd || exit 99
        cat /dev/zero >filler 2>&-; "$@"; code=$?; rm filler; cp -r . ${after}; exit $code`;
      const { home, running } = startUnder(script, row, resident, []);
      await until(() => running.code !== undefined, 'the end', HANG_MS).catch(() => {});
      const [before, left] = [filesIn(home), filesIn(after)];
      const paths = [...new Set([...before.keys(), ...left.keys()])];
      // The history may grow within the last block that it holds.
      const damaged = paths.filter((path) => !path.endsWith('history.jsonl') && left.get(path) !== before.get(path));
      const flaws = await flawsOf(running, exitsWithoutDisk(row, running, /disk is full/i));
      return [...flaws, ...damaged.map((path) => `leaves ${path} changed`)];
    }),
  );

  test('ends quietly when stdout is closed', SLOW, () =>
    tryEach(rows, (row, resident) => {
      const { running } = startUnder('exec "$@"', row, resident, [], cached);
      running.child.stdout.destroy();
      return flawsOf(running, [0, ...(row.exits ?? [])]);
    }),
  );

  test('stops on SIGINT and on SIGTERM while it waits for an answer', SLOW, () =>
    tryEach(NETWORK_ROWS, async (row, resident, broker) => {
      const wrongs: string[] = [];
      for (const [signal, code] of Object.entries({ SIGINT: 130, SIGTERM: 143 })) {
        let isWaiting = false;
        const silence = { reply: () => (isWaiting = true) };
        const proxy = new FaultyProxy(silence, 'start');
        const rerouted = await reroute(resident, silence, proxy, { broker });
        const { running } = startUnder('exec "$@"', row, rerouted, ['--json'], cached);
        await until(() => isWaiting || running.code !== undefined, 'a request', HANG_MS);
        running.child.kill(signal);
        wrongs.push(...(await flawsOf(running, [code])));
        if (/^{"ok":true|"confirmed"|TIMEOUT/.test(running.stdout)) wrongs.push(`after ${signal}: ${running.stdout}`);
        proxy.close();
      }
      return wrongs;
    }),
  );
});
