import { existsSync } from 'node:fs';
import { expect, it } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { run } from '../../support/process.js';
import { tcpServer } from '../../support/servers.js';

it("plays the pattern, and every command that it suggests works without touching the user's own setup", async () => {
  let visits = 0;
  const realBroker = await tcpServer((socket) => socket.destroy(void visits++));
  const espctl = newEspctl({ ESPCTL_BROKER: realBroker.address });
  const demo = espctl.start('demo');
  await demo.shows(/Ctrl-C here ends the demo.*\n\n$/s);
  expect(demo.stdout).toMatch(/porch showed .*█+·+█+·+█/);

  const commands = demo.stdout.split('\n').filter((line) => line.startsWith('ESPCTL_HOME='));
  expect(commands.length).toBeGreaterThan(3);
  for (const command of commands) {
    const { code, stderr } = await run('sh', ['-c', command], { env: espctl.env });
    expect(code, `${command}\n${stderr}`).toBe(0);
  }

  expect((await demo.stop('SIGINT')).code).toBe(130);
  expect(existsSync(/^ESPCTL_HOME=(\S+)/.exec(commands[0])[1])).toBe(false);
  expect({ visits, registry: espctl.stored('registry.json') }).toEqual({ visits: 0, registry: '' });
});
