import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parse as parseCsv } from 'csv-parse/sync';
import { beforeAll, describe, expect, test } from 'vitest';
import { parse as parseYaml } from 'yaml';
import { BIN, newEspctl } from '../../support/cli.js';
import { hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { scratchFolder } from '../../support/scratch.js';
import { httpServer } from '../../support/servers.js';
import { startOxrs } from '../../support/virtual.js';
import { type Family, VIRTUAL_FAMILIES } from './families.js';
import { PATIENCE, type Resident, startHouse } from './house.js';
import { flawsIn, HOSTILE, holdsSecret, SECRET, SHELL_TRACE } from './planted.js';
import { argvOf, hasFlag, NETWORK_ROWS } from './rows.js';

const flawsOf = ({ stdout, stderr = '' }) => flawsIn(stdout + stderr).join('\n');

describe.runIf(hasPeers('mosquitto'))('hostile text and a planted secret', () => {
  let house: Awaited<ReturnType<typeof startHouse>>;
  let residents: Resident[];
  const homeOf = (family: Family) => newEspctl({ ESPCTL_HOME: residents.find((one) => one.family === family).home });

  beforeAll(async () => {
    house = await startHouse();
    residents = await Promise.all(Object.keys(VIRTUAL_FAMILIES).map(house.moveIn));
  });

  test('stay out of every reading and every dry run, on every family', { timeout: 300_000 }, async () => {
    const readAll = async ({ family, espctl, words }: Resident) => {
      const rows = [...NETWORK_ROWS.filter(({ on }) => on.includes(family)), { run: 'device show it' }];
      let printed = '';
      for (const argv of rows.map(({ run }) => argvOf(run, words))) {
        const flags = [
          ...(hasFlag(argv, 'timeout') ? PATIENCE : []),
          ...(hasFlag(argv, 'dry-run') ? ['--dry-run'] : []),
        ];
        const { stdout, stderr } = await espctl(...argv, ...flags);
        printed += stdout + stderr;
      }
      return printed;
    };
    const printed = (await Promise.all(residents.map(readAll))).join('');
    expect(printed).toContain('\\u001b]0;own');
    expect(flawsOf({ stdout: printed })).toBe('');
  });

  test('a name that a device chose is safe as a name, a file and a cell of a spreadsheet', async () => {
    const device = await startOxrs();
    Object.assign(device.payload.firmware, { name: HOSTILE, shortName: HOSTILE, version: HOSTILE });
    const espctl = newEspctl();
    expect((await espctl.json('adopt', device.address, ...PATIENCE)).result.data.name).toMatch(/^\w[\w-]+$/);

    const folder = scratchFolder();
    expect((await espctl('fleet', 'backup', join(folder, 'a', 'b'), ...PATIENCE)).code).toBe(0);
    const files = readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile());
    expect(files).toEqual([join('a', 'b', `${espctl.devices()[0].name}.backup.yaml`)]);

    expect(flawsOf({ stdout: readFileSync(join(folder, files[0]), 'utf8') })).toBe('');

    const cells = parseCsv((await espctl('status', '--csv', ...PATIENCE)).stdout).flat();
    expect(cells.filter((cell) => cell.includes('cmd|x'))).not.toEqual([]);
    expect(cells.filter((cell) => /^[=+@]/.test(cell))).toEqual([]);
    for (const argv of [['status', '--prometheus', ...PATIENCE], ['device', 'list'], ['history']]) {
      expect(flawsOf(await espctl(...argv))).toBe('');
    }
  });

  test.each(['#', 'a/+'])(
    'a device that calls itself "%s" on the broker gets no one else\'s events',
    async (clientId) => {
      const device = await startOxrs();
      const body = { broker: '127.0.0.1', port: house.mosquitto.port, clientId, connected: true };
      device.routes.set('GET /mqtt', () => ({ status: 200, body }));
      const espctl = newEspctl({ ESPCTL_BROKER: residents[0].words.brokerUrl });
      await espctl('adopt', device.address, ...PATIENCE);
      for (const command of ['watch', 'logs']) {
        const heard = await espctl(command, '--for', '600ms', '--debug', ...PATIENCE);
        expect(heard.stderr).not.toMatch(/subscribe \S*[#+]/);
        expect(heard.stdout).toBe('');
      }
    },
  );

  test('an event reaches --exec as it was, and is never run', async () => {
    const [{ env }, cwd] = [homeOf('muwerk'), scratchFolder()];
    const argv = ['watch', '--count', '1', '--exec', 'printf %s "$ESPCTL_EVENT_VALUE" >heard', ...PATIENCE];
    expect((await run(process.execPath, [BIN, ...argv], { env, cwd })).code).toBe(0);
    expect(readFileSync(join(cwd, 'heard'), 'utf8')).toBe(HOSTILE);
    expect(existsSync(join(cwd, SHELL_TRACE))).toBe(false);
  });

  test('an export keeps the text exactly, and only refers to the secret', async () => {
    const exported = await homeOf('oxrs smoke')('fleet', 'export', ...PATIENCE);
    expect(flawsOf(exported)).toBe('');
    const { settings } = parseYaml(exported.stdout).devices.it;
    expect(settings).toMatchObject({ note: HOSTILE, mailPassword: { fromEnv: expect.any(String) } });
  });

  test.each([
    ['a setting', ['config', 'set', `mailPassword=${SECRET}!`]],
    ['a setting that is refused', ['config', 'set', `mailPasword=${SECRET}`, `mailPassword=[${SECRET}`, 'x=']],
    ['a command', ['device', 'command', JSON.stringify({ password: SECRET }), '--force']],
    ['a flag with a slip in it', ['device', 'set', `--pasword=${SECRET}`]],
    ['a URL with a slip in it', ['mqtt', 'use', `mqt://house:${SECRET}@127.0.0.1:1`]],
    ['a URL that is not encoded', ['adopt', `http://admin:${SECRET}@127.0.0.1:1`]],
    ['a broker that is not encoded', ['status', '--broker', `mqtt://house:${SECRET}@127.0.0.1:1`]],
    ['an address for one run', ['status', '-d', `http://admin:${encodeURIComponent(SECRET)}@127.0.0.1:1`]],
    ['a manifest behind a login', ['ota', 'check', `http://admin:${encodeURIComponent(SECRET)}@127.0.0.1:1/m.json`]],
  ])('a secret that is typed in %s shows in no output and no history', async (_, argv) => {
    // A home that has never held the secret cannot mask it by knowing it.
    const espctl = newEspctl();
    const { address } = residents.find(({ family }) => family === 'oxrs smoke').words;
    expect((await espctl('adopt', address, '--no-broker', ...PATIENCE)).code).toBe(0);
    for (const flag of ['--debug', '--json']) expect(flawsOf(await espctl(...argv, flag))).toBe('');
    expect(espctl.stored('history.jsonl') + espctl.stored('registry.json')).not.toSatisfy(holdsSecret);
  });

  test('an e-mail address is not taken for a login', async () => {
    const espctl = homeOf('oxrs smoke');
    const { result } = await espctl.json('config', 'set', 'note=me@example.com', '--dry-run', ...PATIENCE);
    expect(result.data.wouldSend.join()).toContain('"note":"me@example.com"');
  });

  test('a server that echoes the login does not get it printed', async () => {
    const server = await httpServer(({ headers: { authorization } }, response) =>
      authorization
        ? response.writeHead(500).end(`${authorization} ${atob(authorization.slice(6))}`)
        : response.writeHead(401, { 'www-authenticate': 'Basic realm="x"' }).end(),
    );
    const espctl = newEspctl({ ESPCTL_USERNAME: 'admin', ESPCTL_PASSWORD: SECRET });
    const adoption = await espctl('adopt', server.url, '--debug', ...PATIENCE);
    expect(adoption.stderr).toContain('< 500');
    expect(flawsOf(adoption)).toBe('');
  });
});
