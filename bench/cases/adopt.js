// `adopt --file` into an empty home, for a list and for one ten times as long.
import { strictEqual } from 'node:assert';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cleanUp, cost, duration, espctl, newEnvironment, saved } from '../measure.js';
import { startFleet } from '../virtual-fleet.js';

async function adoptAll(size) {
  const { addresses } = await startFleet(size);
  const env = newEnvironment();
  const list = saved(['address,name', ...addresses.map((address, index) => `${address},light-${index}`)].join('\n'));
  const result = await cost(espctl('adopt', '--file', list), env);
  strictEqual(JSON.parse(readFileSync(join(env.ESPCTL_HOME, 'registry.json'), 'utf8')).devices.length, size);
  await cleanUp();
  return result;
}

export default async function adopt() {
  const [few, many] = [await adoptAll(500), await adoptAll(5000)];
  return [
    {
      work: '`adopt --file`, 5,000 devices',
      espctl: `${duration(many.ms)}, CPU ${duration(many.cpuMs)}, ${Math.round(many.megabytes)} MB`,
      peer: `500 devices: ${duration(few.ms)}, CPU ${duration(few.cpuMs)}`,
      ratio: (many.ms / few.ms).toFixed(2),
      target: 'at most 10',
    },
  ];
}
