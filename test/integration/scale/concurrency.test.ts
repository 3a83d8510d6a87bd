import { expect, it } from 'vitest';
import { Store } from '../../../src/store/store.js';
import { BIN, newEspctl } from '../../support/cli.js';
import { run } from '../../support/process.js';
import { httpServer } from '../../support/servers.js';
import { startOxrs } from '../../support/virtual.js';

const SIZE = 300;

/** Runs a command on a fleet that answers nothing until `expected` devices are waiting. Returns the most that waited. */
async function peakOf(args: string[], openFiles: number, expected: number) {
  const [espctl, device] = [newEspctl(), await startOxrs()];
  await espctl('adopt', device.address);
  const waiting = [];
  let [peak, isOpen] = [0, false];
  const { url } = await httpServer((_request, response) => {
    peak = Math.max(peak, waiting.push(response));
    if (isOpen) answerAll();
    // Long enough for one device too many to show up.
    else if (waiting.length === expected) setTimeout(answerAll, 300);
  });
  function answerAll() {
    isOpen = true;
    for (const response of waiting.splice(0)) response.writeHead(500).end();
  }
  await new Store(espctl.env.ESPCTL_HOME).update(({ registry }) => {
    const record = { ...registry.devices.pop(), address: null, routes: { http: { url } } };
    for (let index = 0; index < SIZE; index++) registry.devices.push({ ...record, id: `${index}`, name: `d${index}` });
  });
  const command = [process.execPath, BIN, ...args, '-d', 'all', '--timeout', '60s', '--json'];
  const { stdout } = await run('sh', ['-c', `ulimit -n ${openFiles} && exec "$@"`, 'sh', ...command], espctl);
  expect(JSON.parse(stdout).results).toHaveLength(SIZE);
  return peak;
}

it.each([
  ['config get', 1024, 256],
  ['config get', 400, 112],
  ['light off', 1024, 64],
])('`%s` with a limit of %i open files asks %i devices at once', async (command, openFiles, expected) => {
  expect(await peakOf(command.split(' '), openFiles, expected)).toBe(expected);
});
