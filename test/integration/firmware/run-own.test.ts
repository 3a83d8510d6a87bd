import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { BUILD_TIMEOUT_MS, buildHostProgram, FIRMWARE_ENV, hasEsphome } from '../../support/firmware.js';
import { hasNamespace } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { scratchFolder } from '../../support/scratch.js';
import { freePort, isListening } from '../../support/servers.js';
import { until } from '../../support/wait.js';

const OWN = resolve('test/fixtures/own-host.yaml');

/** The IPv4 addresses that listen on a port, in the kernel's notation. */
function listeners(port: number) {
  const rows = readFileSync('/proc/net/tcp', 'utf8').matchAll(/^ *\d+: (\w+):(\w+) \S+ 0A /gm);
  return [...rows].filter((row) => Number.parseInt(row[2], 16) === port).map((row) => row[1]);
}

describe.runIf(hasEsphome() && hasNamespace())('firmware run with a stock ESPHome file', () => {
  beforeAll(() => buildHostProgram(OWN).then(() => {}), BUILD_TIMEOUT_MS);

  test('stays on loopback and --api-port through an update and a restart', async () => {
    const espctl = newEspctl(FIRMWARE_ENV);
    const [apiPort, state] = [await freePort(), join(scratchFolder(), 'my state')];
    const running = espctl.start('firmware', 'run', OWN, '--json', '--api-port', String(apiPort), '--state', state);
    await running.shows('"ready"');
    const boots = () => running.lines.filter(({ type }) => type === 'ready');
    const { address, otaPort } = await until(() => boots()[0]);
    expect(boots()[0]).toMatchObject({ apiPort, mac: '06:35:69:AB:F6:02', hasRestApi: false });
    const expectLoopback = () =>
      expect.poll(() => [apiPort, otaPort].flatMap(listeners)).toEqual(['0100007F', '0100007F']);
    await expectLoopback();

    const upload = `from esphome import espota2; from pathlib import Path; import sys
sys.exit(espota2.run_ota("127.0.0.1", ${otaPort}, None, Path(sys.argv[1]))[0])`;
    expect((await run('python3', ['-c', upload, join(state, 'program')])).code).toBe(0);
    await until(() => running.lines.filter(({ message }) => message?.includes('setup() finished')).length === 2);
    await expectLoopback();

    expect((await espctl('adopt', `esphome://${address}`)).code).toBe(0);
    await espctl('device', 'restart', '--yes');
    await until(() => boots().length === 2);
    await expectLoopback();

    await running.stop('SIGKILL');
    await until(async () => !(await isListening(apiPort)));
  });
});
