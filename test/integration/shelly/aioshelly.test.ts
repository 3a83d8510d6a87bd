// Home Assistant's client checks the simulators, and reads back what espctl set.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import * as models from '../../../src/demo/shelly/models.js';
import { ROOT } from '../../support/cli.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { scratchFolder } from '../../support/scratch.js';
import { adopted, lock, PASSWORD, withPassword } from './home.js';

async function readWithAioshelly(generation: number, { port }) {
  const client = await run('python3', [
    join(ROOT, 'test/peers/shelly_client.py'),
    `${generation}`,
    `${port}`,
    PASSWORD,
  ]);
  expect(client.code, client.stderr).toBe(0);
  return client.json;
}

describe.runIf(hasPeers('esphome') && hasNamespace())('aioshelly', () => {
  test.for(['1.7.5', '2.0.0'])('logs in to firmware %s, and reads outputs, settings and scripts', async (ver) => {
    const prepare = (device) => {
      lock(device);
      device.shelly.ver = ver;
      device.components = Array.from({ length: 6 }, (_, at) => ({
        key: `text:${200 + at}`,
        status: { value: 'x' },
        config: {},
      }));
    };
    const { device, espctl, on } = await adopted(models.plus2pm, prepare, ...withPassword());
    const folder = scratchFolder();
    await espctl('fleet', 'backup', folder);
    writeFileSync(
      join(folder, 'it.files', 'scripts.json'),
      '\uFEFF[{"id": 7, "name": "hello", "enable": false}]\r\n',
      'utf16le',
    );
    writeFileSync(join(folder, 'it.files', 'script-7.js'), 'print("grüß");');
    await espctl('fleet', 'restore', folder);
    await on('config set switch:0.auto_off=true sys.device.name=Boiler');
    await on('output on 1');

    expect(await readWithAioshelly(2, device)).toMatchObject({
      info: { auth_en: true, ver },
      config: { 'switch:0': { auto_off: true }, sys: { device: { name: 'Boiler' } } },
      status: { 'switch:0': { output: true }, 'switch:1': { output: true }, 'text:205': { value: 'x' } },
      scripts: { hello: 'print("grüß");' },
    });
    expect((await on('output query 2')).data.state).toBe('on');
    expect(device.login.failures).toBe(0);
  });

  test('reads the light and the settings of a Gen1 bulb', async () => {
    const prepare = (device) => {
      lock(device);
      // It knows no other port for Gen1.
      device.port = 80;
    };
    const { device, on } = await adopted(models.colorBulb, prepare, ...withPassword());
    await on('light set --color orange --brightness 25%');
    await on('config set name=Landing light:0.default_state=off');

    expect(await readWithAioshelly(1, device)).toMatchObject({
      info: { auth: true },
      config: { name: 'Landing', lights: [{ default_state: 'off' }] },
      status: { lights: [{ ison: true, gain: 25, red: 255, green: 165, blue: 0 }] },
    });
  });
});
