import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compare, defer, espctl, importSource, newEnvironment, row, timed } from '../measure.js';

const CROWD = 10_000;

/** A home that holds one real device among copies of its record. */
async function homeWith(devices, address) {
  const env = newEnvironment();
  await timed(espctl('adopt', address, '--name', 'shelf'), { env });
  const { formatRegistry } = await importSource('src/store/registry.ts');
  const path = join(env.ESPCTL_HOME, 'registry.json');
  const registry = JSON.parse(readFileSync(path, 'utf8'));
  const [real] = registry.devices;
  const copies = Array.from({ length: devices - 1 }, (_, index) => ({
    ...real,
    id: crypto.randomUUID(),
    name: `device-${index}`,
    mac: null,
  }));
  writeFileSync(path, formatRegistry({ ...registry, devices: [...copies, real] }));
  return env;
}

export default async function startUp() {
  const { virtualLedController } = await importSource('src/demo/oxrs/led-controller.ts');
  const device = await virtualLedController().start();
  defer(() => device.stop());
  const [env, crowded] = [await homeWith(1, device.address), await homeWith(CROWD, device.address)];
  const lightOn = espctl('light', 'on', '-d', 'shelf');
  const [node, version, list, alone, amongMany] = await compare(
    [
      [process.execPath, '-e', '0'],
      espctl('--version'),
      espctl('device', 'list'),
      lightOn,
      { argv: lightOn, env: crowded },
    ],
    { env },
  );
  return [
    row('`espctl --version`', version, '`node -e 0`', node, 'at most 3'),
    row('`espctl device list`', list, '`node -e 0`', node, 'at most 3'),
    row('`espctl light on`, 10,000 adopted', amongMany, 'one adopted', alone, 'at most 1.5'),
  ];
}
