// Follows docs/prometheus.md, with the real Prometheus.
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BIN } from '../../support/cli.js';
import { hasPeers } from '../../support/peers.js';
import { run, start } from '../../support/process.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { freePort } from '../../support/servers.js';
import { startOxrs } from '../../support/virtual.js';
import { blocksOf } from '../docs/pages.js';
import { startWebNode } from '../monitoring/support.js';
import { expectPromtoolPasses, sensor, sessionWith } from './support.js';

const PAGE = 'docs/prometheus.md';
const [unit] = blocksOf(PAGE, 'ini');
const settingOf = (name: string) => new RegExp(`^${name}=(.*)$`, 'm').exec(unit)[1];

/** Starts the unit's command with the unit's environment, on another port. */
function startUnit(espctlHome: string, port: number) {
  const home = scratchFolder();
  const bin = join(home, '.local', 'bin');
  mkdirSync(bin, { recursive: true });
  symlinkSync(BIN, join(bin, 'espctl'));
  symlinkSync(process.execPath, join(bin, 'node'));
  const [program, ...args] = settingOf('ExecStart').replace('9464', `${port}`).split(' ');
  const PATH = settingOf('Environment=PATH').replace('%h', home);
  return start(program, args, { env: { HOME: home, ESPCTL_HOME: espctlHome, PATH } });
}

/** Starts Prometheus with the page's files, scraping and evaluating more often. Returns a way to query it. */
async function startPrometheus(targetPort: number) {
  const [folder, address] = [scratchFolder(), `127.0.0.1:${await freePort()}`];
  for (const text of blocksOf(PAGE, 'yaml')) {
    const name = /^# (\S+)/.exec(text)[1];
    const global = name === 'prometheus.yml' ? 'global: { evaluation_interval: 1s }\n' : '';
    writeFileSync(join(folder, name), global + text.replace('9464', `${targetPort}`).replace('15s', '1s'));
  }
  const server = start(
    'prometheus',
    ['--config.file=prometheus.yml', '--storage.tsdb.path=data', `--web.listen-address=${address}`],
    { cwd: folder },
  );
  await server.shows('Server is ready');
  const query = async (query: string) => {
    const { data } = await (await fetch(`http://${address}/api/v1/query?${new URLSearchParams({ query })}`)).json();
    return data.result.map(({ metric, value }) => ({ ...metric, value: Number(value[1]) }));
  };
  return (text: string) => expect.poll(() => query(text), { timeout: 60_000, interval: 250 });
}

test.runIf(hasPeers('prometheus', 'promtool'))(
  'Prometheus scrapes, answers the queries and fires the rules',
  async () => {
    const [attic, cellar, dead] = [await startWebNode(), await startWebNode(), await startOxrs()];
    const problem = {
      domain: 'binary_sensor',
      name: 'Pump',
      state: { value: true, state: 'ON' },
      detail: { device_class: 'problem' },
    };
    attic.entities = [sensor('Küche "温度"\\\n', 21.5), sensor('Humidity', 40, '%')];
    cellar.entities = [sensor('Floor', 9), problem];
    const session = await sessionWith([
      { target: `http://${attic.address}`, name: 'attic', tags: ['roof', 'upstairs'] },
      { target: `http://${cellar.address}`, name: 'cellar' },
      { target: dead.address, name: 'dead' },
    ]);
    await dead.stop();
    const port = await freePort();
    const exporter = startUnit(session.store.home, port);
    const answers = await startPrometheus(port);
    await exporter.shows(`http://127.0.0.1:${port}/metrics`);

    const [temperatures, upstairs] = blocksOf(PAGE, 'promql');
    const kitchen = { device: 'attic', entity: 'Küche "温度"\\\\u000a', domain: 'sensor', unit: '°C', value: 21.5 };
    await answers(`sort(${temperatures})`).toMatchObject([{ device: 'cellar', entity: 'Floor', value: 9 }, kitchen]);
    await answers(upstairs).toMatchObject([kitchen]);
    await answers('ALERTS{alertname="DeviceOffline"}').toMatchObject([{ device: 'dead', alertstate: 'pending' }]);
    await answers('ALERTS{alertname="DeviceFault"}').toMatchObject([
      { device: 'cellar', alertstate: 'firing', fault: 'The problem sensor "Pump" is on.' },
    ]);
    await expectPromtoolPasses(await (await fetch(`http://127.0.0.1:${port}/metrics`)).text());

    cellar.stop();
    attic.change(attic.entities[0], { value: 23, state: '23 °C' });
    await answers(temperatures).toMatchObject([{ ...kitchen, value: 23 }]);
    expect(`${(await exporter.stop()).code}`).toBe(settingOf('SuccessExitStatus'));
  },
  180_000,
);

test.runIf(process.platform === 'linux' && hasPeers('systemd-analyze'))(
  'systemd finds no fault in the unit',
  async () => {
    const env = { PATH: process.env.PATH, HOME: scratchFolder(), XDG_RUNTIME_DIR: scratchFolder() };
    const { code, stderr } = await run(
      'systemd-analyze',
      ['verify', '--user', scratchFile('espctl-metrics.service', unit)],
      { env },
    );
    expect([code, stderr]).toEqual([0, expect.not.stringContaining('espctl-')]);
  },
);
