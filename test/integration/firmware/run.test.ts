import { beforeAll, describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { buildHostProgram, FIRMWARE_ENV, hasEsphome } from '../../support/firmware.js';
import { scratchFolder } from '../../support/scratch.js';
import { freePort, isListening, tcpServer } from '../../support/servers.js';
import { until } from '../../support/wait.js';

const espctl = newEspctl(FIRMWARE_ENV);

async function startRun(state: string, ...args: string[]) {
  const running = espctl.start('firmware', 'run', 'light', '--json', '--port', '0', '--state', state, ...args);
  await running.shows('"ready"');
  const boots = () => running.lines.filter(({ type }) => type === 'ready');
  return { running, boots, ...(await until(() => boots()[0])) };
}

describe.runIf(hasEsphome())('firmware run', () => {
  beforeAll(async () => {
    for (const profile of ['light', 'ventilation']) await buildHostProgram(profile);
  });

  test('serves on the ports given, boots again after a restart, and stops with espctl', async () => {
    const apiPort = await freePort();
    const { running, boots, address, port } = await startRun(scratchFolder(), '--api-port', String(apiPort));
    expect(await (await fetch(`http://${address}/board/pins`)).json()).toHaveProperty('led', 0);
    expect(await isListening(apiPort)).toBe(true);

    const askedAt = performance.now();
    await fetch(`http://${address}/api/restart`, { method: 'POST' });
    await until(() => boots().length === 2);
    const { system } = await (await fetch(`http://${address}/api/adopt`)).json();
    expect(system.uptimeSeconds * 1000).toBeLessThanOrEqual(performance.now() - askedAt);
    expect(await isListening(port)).toBe(true);

    expect((await running.stop('SIGINT')).code).toBe(130);
    expect(await isListening(port)).toBe(false);
  });

  test('gives each state folder its own lasting MAC, and leaves nothing behind when it is killed', async () => {
    const state = scratchFolder();
    const [first, other] = await Promise.all([startRun(state), startRun(scratchFolder())]);
    expect(first.mac).not.toBe(other.mac);
    const twin = await espctl('firmware', 'run', 'light', '--port', '0', '--state', state);
    expect(twin.stderr).toContain('Another instance is running');

    await first.running.stop('SIGKILL');
    await until(async () => !(await isListening(first.port)));
    const again = await startRun(state);
    expect((await (await fetch(`http://${again.address}/api/adopt`)).json()).network.mac).toBe(first.mac);
  });

  test('--simulate-unit puts a unit on the bus, which keeps its level while the bridge restarts', async () => {
    const args = ['--simulate-unit', '--json', '--port', '0', '--state', scratchFolder()];
    const running = espctl.start('firmware', 'run', 'ventilation', ...args);
    await running.shows('"ready"');
    const boots = () => running.lines.filter(({ type }) => type === 'ready');
    const { address } = await until(() => boots()[0]);
    const state = async () => (await (await fetch(`http://${address}/api/state`)).json()).ventilation;
    await until(async () => (await state()).errors);

    const user = newEspctl();
    expect((await user('adopt', address)).code).toBe(0);
    expect((await user.json('ventilation', 'level', '3', '--timeout', '30s')).result.outcome).toBe('confirmed');
    await fetch(`http://${address}/api/restart`, { method: 'POST' });
    await until(() => boots().length === 2);
    await until(async () => (await state()).metrics.fan_speed?.payload === '3');
    expect((await running.stop('SIGINT')).code).toBe(130);
  });

  test('--simulate-unit is refused for a firmware with no CAN bus', async () => {
    const refused = await espctl(
      'firmware',
      'run',
      'light',
      '--simulate-unit',
      '--port',
      '0',
      '--state',
      scratchFolder(),
    );
    expect([refused.code, refused.stderr]).toEqual([2, expect.stringContaining('no CAN bus')]);
  });

  test('names a port that is taken', async () => {
    const { port } = await tcpServer(() => {});
    const { json } = await espctl.json('firmware', 'run', 'light', '--port', String(port), '--state', scratchFolder());
    expect(json.error).toMatchObject({ code: 'PORT_UNAVAILABLE', message: expect.stringContaining(`:${port}`) });
  });
});
