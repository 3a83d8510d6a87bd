// The rules of docs/architecture.md, for every registered driver. The fault matrix tries the first three at length.
import { cpSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { capabilitiesOf, DRIVERS } from '../../src/drivers/index.js';
import { newEspctl } from '../support/cli.js';
import { BUILD_TIMEOUT_MS } from '../support/firmware.js';
import { afterFile, scratchFolder } from '../support/scratch.js';
import { freePort, httpServer } from '../support/servers.js';
import { until } from '../support/wait.js';
import { type Ports, reroute, tryCell, wireOf } from './faults/cell.js';
import { Deadlines } from './faults/deadlines.js';
import { type Family, kindOf, VIRTUAL_FAMILIES } from './faults/families.js';
import { FAULTS } from './faults/faults.js';
import { PATIENCE, type Resident, recordIn, startHouse } from './faults/house.js';
import { runInProcess } from './faults/in-process.js';
import { canRun } from './faults/matrix.js';
import { flawsIn, SECRET } from './faults/planted.js';
import { FaultyProxy } from './faults/proxy.js';
import { argvOf, NETWORK_ROWS, type Row } from './faults/rows.js';

/** Requests that change a device of some family, although they are a GET. */
const HARMFUL_GET = /^\/(reset|reboot|restart|rt|ota|relay|light|roller|win)\b|[?&]cmnd=(?!status)/i;
const NO_FAULT = { name: 'none', exits: [] };
const faultNamed = (name: string) => FAULTS.find((fault) => fault.name === name);

let house: Awaited<ReturnType<typeof startHouse>>;
let ports: Ports;

/** Runs a command line behind a proxy that loses its writes, and notes which files the home had at the first write. */
async function runUntilWrite(resident: Resident, line: string, change = (argv: string[]) => argv) {
  const proxy = new FaultyProxy({}, 'write', wireOf(resident.family));
  const { home, words } = await reroute(resident, NO_FAULT, proxy, ports);
  const deadlines = new Deadlines();
  let filesAtWrite: string[] | undefined;
  proxy.onStrike = () => {
    filesAtWrite = readdirSync(home);
    deadlines.shortenTo(200);
  };
  const argv = [...change(argvOf(line, words)), ...PATIENCE, '--json'];
  const run = await runInProcess(argv, { ESPCTL_HOME: home }, deadlines);
  proxy.close();
  return { ...run, filesAtWrite };
}

describe.each(DRIVERS)('the driver $kind', ({ kind, identity, capabilities }) => {
  const families = [...new Set(NETWORK_ROWS.flatMap(({ on }) => on))].filter((family) => kindOf(family) === kind);

  test('has a device to try the rules on', () => {
    expect(families).not.toEqual([]);
  });

  test('recognition sends nothing that could change a device, and no password unasked', async () => {
    const requests = [];
    const { address } = await httpServer(({ method, url, headers }, response) => {
      requests.push({ method, url, login: headers.authorization });
      response.writeHead(404).end();
    });
    const env = { ESPCTL_HOME: scratchFolder(), ESPCTL_USERNAME: 'admin', ESPCTL_PASSWORD: SECRET };
    const { code } = await runInProcess(['adopt', address, '--kind', kind, '--timeout', '2s'], env);
    const isQuestion = ({ method, url }) => (method === 'GET' ? !HARMFUL_GET.test(url) : url === '/zeroconf/info');

    expect(code).not.toBe(0);
    expect(requests.filter((request) => !isQuestion(request) || request.login)).toEqual([]);
    expect(flawsIn(requests.map(({ url }) => url).join())).toEqual([]);
  });

  describe.runIf(canRun(kind)).each(families)('on %s', (family: Family) => {
    const rows = NETWORK_ROWS.filter(({ on }) => on.includes(family));
    const writes = rows.filter((row) => row.writes);
    /** The first write of each command group, other than one that needs a change before it. */
    const someWrites = [
      ...new Map(
        writes
          .toReversed()
          .filter(({ undoes }) => !undoes)
          .map(byTopic),
      ).values(),
    ];
    const hasRow = (command: string) => rows.some(({ run }) => run.startsWith(command));
    let resident: Resident;
    const wrongsIn = async (some: Row[], fault: string) =>
      (await Promise.all(some.map((row) => tryCell({ row, fault: faultNamed(fault) }, resident, ports)))).flat();

    beforeAll(async () => {
      house ??= await startHouse();
      ports = { broker: house.mosquitto.port, staleBroker: 0, closed: await freePort() };
      resident = await house.moveIn(family);
    }, BUILD_TIMEOUT_MS);

    test('Identity: another board at the address is refused, unless nothing can identify the board', async () => {
      const { routes } = recordIn(resident.home);
      const canBeIdentified = Boolean(routes.http ?? routes.api) && !('unavailable' in identity);
      expect(Boolean(resident.boardId)).toBe(canBeIdentified);
      const tried = [...rows.filter(({ run }) => run === 'status'), ...someWrites].filter((row) => !row.takesAnyBoard);
      expect(canBeIdentified ? await wrongsIn(tried, 'another board') : []).toEqual([]);
    });

    test.runIf(writes.length > 0)(
      'Confirmation: a write that is acknowledged and ignored is not confirmed',
      async () => {
        expect(await wrongsIn(someWrites, 'write ignored')).toEqual([]);
      },
    );

    test.runIf(writes.length > 0)('Planning: a dry run writes nothing', async () => {
      for (const { run } of writes) {
        const { code, stdout, filesAtWrite } = await runUntilWrite(resident, run, (argv) => [...argv, '--dry-run']);
        expect({ run, code, wrote: Boolean(filesAtWrite) }, stdout).toEqual({ run, code: 0, wrote: false });
      }
    });

    test.for(writes.filter(({ needsYes }) => needsYes))('Effects: $run needs --yes', async ({ run }) => {
      const { stdout, filesAtWrite } = await runUntilWrite(resident, run, (argv) => argv.slice(0, -1));
      expect([stdout, filesAtWrite]).toEqual([expect.stringContaining('NEEDS_CONSENT'), undefined]);
    });

    test.for(writes.filter(({ locks }) => locks))(
      "One writer, Durability: $run holds the device's lock",
      async ({ run }) => {
        const { filesAtWrite } = await runUntilWrite(resident, run);
        const savesSettings = run.startsWith('ota') && 'config' in capabilities;
        expect(filesAtWrite).toContainEqual(expect.stringMatching(/^device-.*\.lock$/));
        expect(filesAtWrite.some((name) => name.startsWith('update-'))).toBe(savesSettings);
      },
    );

    test.for(writes.filter(({ undoes }) => undoes))(
      'Unchanged: $run is sent after $undoes',
      async ({ run, undoes }) => {
        expect((await resident.espctl(...argvOf(undoes, resident.words), ...PATIENCE)).code).toBe(0);
        expect((await runUntilWrite(resident, run)).filesAtWrite).toBeDefined();
      },
    );

    test.runIf(hasRow('watch'))('Streams: watch follows a changed record', async () => {
      const proxies = [1, 2].map(() => new FaultyProxy({}, 'write', wireOf(family)));
      afterFile(() => proxies.map((proxy) => proxy.close()));
      const [before, after] = await Promise.all(proxies.map((proxy) => reroute(resident, NO_FAULT, proxy, ports)));
      const watch = newEspctl({ ESPCTL_HOME: before.home }).start('watch', '--json', ...PATIENCE);
      await until(() => proxies[0].connections > 0);
      replaceStoredFiles(after.home, before.home);
      await until(() => proxies[1].connections > 0);
      const stopped = await watch.stop('SIGINT');
      expect([stopped.code, flawsIn(stopped.stdout + stopped.stderr)]).toEqual([130, []]);
    });

    test('Groups, Device text: it is skipped for what it lacks, and its text is safe to print', async () => {
      const home = scratchFolder();
      cpSync(resident.home, home, { recursive: true });
      const espctl = (...argv: string[]) => runInProcess(argv, { ESPCTL_HOME: home });
      await espctl('adopt', (await VIRTUAL_FAMILIES.sonoff()).target, '--name', 'plug', ...PATIENCE);
      const group = await espctl('output', 'query', '1', '-d', 'all', '--json', ...PATIENCE);
      const { outcome } = JSON.parse(group.stdout).results.find(({ device }) => device === 'it');
      const hasOutputs = capabilitiesOf(recordIn(home)).includes('outputs');

      expect([group.code, outcome === 'skipped']).toEqual([0, !hasOutputs]);
      for (const argv of [
        ['status', ...PATIENCE],
        ['device', 'show', 'it'],
      ].slice(hasRow('status') ? 0 : 1)) {
        const { code, stdout, stderr } = await espctl(...argv);
        expect([code, flawsIn(stdout + stderr)]).toEqual([0, []]);
      }
    });
  });
});

function byTopic(row: Row): [string, Row] {
  return [row.run.split(' ')[0], row];
}

/** As espctl does it: each file at once, and the secrets before the registry that needs them. */
function replaceStoredFiles(from: string, to: string) {
  for (const name of ['secrets.json', 'registry.json']) renameSync(join(from, name), join(to, name));
}
