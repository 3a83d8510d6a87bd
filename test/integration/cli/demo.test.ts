import { existsSync } from 'node:fs';
import { expect, it } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { run } from '../../support/process.js';
import { tcpServer } from '../../support/servers.js';

/** For the devices that no suggested command uses. */
const OTHER_COMMANDS = [
  'espctl ventilation boost 10',
  'espctl proximity list --all',
  'espctl proximity switch on',
  'espctl ota update "$ESPCTL_HOME/updates/manifest.json" -d doorbell --chip ESP32 --yes',
];

it("plays the pattern, and every command that it suggests works without touching the user's own setup", async () => {
  let visits = 0;
  const realBroker = await tcpServer((socket) => socket.destroy(void visits++));
  const espctl = newEspctl({ ESPCTL_BROKER: realBroker.address });
  const demo = espctl.start('demo');
  await demo.shows(/Ctrl-C here ends the demo.*\n\n$/s);
  expect(demo.stdout).toMatch(/porch showed .*█+·+█+·+█/);

  const setup = demo.stdout.split('\n').filter((line) => /^(export |espctl\(\))/.test(line));
  const commands = demo.stdout.split('\n').filter((line) => line.startsWith('espctl '));
  expect(commands).toContain('espctl status');
  expect(commands.length).toBeLessThan(8);
  expect(commands.filter((command) => command.length >= 80)).toEqual([]);
  for (const command of [...commands, ...OTHER_COMMANDS]) {
    const { code, stderr } = await run('sh', ['-c', [...setup, command].join('\n')], { env: espctl.env });
    expect(code, `${command}\n${stderr}`).toBe(0);
  }

  expect((await demo.stop('SIGINT')).code).toBe(130);
  expect(existsSync(/ESPCTL_HOME=(\S+)/.exec(setup[0])[1])).toBe(false);
  expect({ visits, registry: espctl.stored('registry.json') }).toEqual({ visits: 0, registry: '' });
});
