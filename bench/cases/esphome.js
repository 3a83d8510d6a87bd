import { join } from 'node:path';
import { ROOT } from '../../scripts/project.js';
import { buildStockProgram, stockEnvironment } from '../../test/peers/stock/build.js';
import { compare, espctl, freePort, newEnvironment, row, scratchFolder, serve, timed } from '../measure.js';

export default async function esphome() {
  const [port, otaPort] = [await freePort(), await freePort()];
  await serve([await buildStockProgram()], port, { env: stockEnvironment({ folder: scratchFolder(), port, otaPort }) });
  const env = newEnvironment();
  await timed(espctl('adopt', `esphome://127.0.0.1:${port}`), { env });
  const off = espctl('light', 'off', '--light', 'Lamp');
  const script = ['python3', join(ROOT, 'bench', 'peers', 'esphome_light_on.py'), String(port), 'Lamp'];
  // The light is switched off before each, so that both have a change to make and to wait for.
  const [, ours, , theirs] = await compare([off, espctl('light', 'on', '--light', 'Lamp'), off, script], {
    env,
    rounds: 15,
  });
  return [row('`espctl light on`, confirmed over the native API', ours, 'aioesphomeapi script', theirs, 'at most 0.5')];
}
