// Writes 1 MiB to esp32-mock-bootloader. A pseudo-terminal has no baud rate, so this times the tools and not a wire.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { ROOT } from '../../scripts/project.js';
import { compare, defer, espctl, newEnvironment, row, scratchFolder } from '../measure.js';

const SIZE = 1024 * 1024;

/** The same bytes each time, which pack to about 60 %, as firmware does. */
function firmwareLike() {
  const noise = createHash('shake256', { outputLength: SIZE }).update('flash').digest();
  return noise.map((byte, at) => (at % 64 < 34 ? byte : at % 8));
}

async function startBoard(env) {
  const child = spawn('python3', [join(ROOT, 'test', 'peers', 'bootloader.py'), 'esp32'], { env });
  defer(() => child.kill('SIGKILL'));
  const [port] = await once(createInterface({ input: child.stdout }), 'line', { signal: AbortSignal.timeout(60_000) });
  return port;
}

export default async function flash() {
  const env = newEnvironment();
  const file = join(scratchFolder(), 'data.bin');
  writeFileSync(file, firmwareLike());
  const [ourPort, theirPort] = await Promise.all([startBoard(env), startBoard(env)]);
  const [ours, theirs] = await compare(
    [
      espctl('flash', `0x10000=${file}`, '--port', ourPort, '--yes'),
      ['esptool', '--port', theirPort, '--baud', '460800', 'write-flash', '0x10000', file],
    ],
    { env, rounds: 9 },
  );
  return [row('Flash and verify 1 MiB on a mock bootloader', ours, 'esptool', theirs, '0.5')];
}
