// Builds stock.yaml for the tests and the benchmarks.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import lockfile from 'proper-lockfile';
import { PEER_PATH, ROOT } from '../../../scripts/project.js';

const SOURCE = fileURLToPath(new URL('.', import.meta.url));
const BUILD = join(ROOT, '.build', 'stock');
const WAIT_FOR_OTHERS = { stale: 30_000, retries: { retries: 1800, factor: 1, minTimeout: 500 } };

function fingerprint() {
  const hash = createHash('sha256').update(readFileSync(join(ROOT, 'firmware', 'requirements.txt')));
  const files = readdirSync(SOURCE, { recursive: true, encoding: 'utf8' }).filter((file) =>
    /\.(yaml|py|h)$/.test(file),
  );
  for (const file of files.sort()) hash.update(readFileSync(join(SOURCE, file)));
  return hash.digest('hex').slice(0, 12);
}

/** The path of the program. It is compiled once, however many ask at the same time. */
export async function buildStockProgram() {
  const program = join(BUILD, `program-${fingerprint()}`);
  if (existsSync(program)) return program;
  mkdirSync(BUILD, { recursive: true });
  const release = await lockfile.lock(BUILD, WAIT_FOR_OTHERS);
  try {
    if (existsSync(program)) return program;
    const env = { ...process.env, PATH: PEER_PATH, ESPHOME_DATA_DIR: BUILD };
    await promisify(execFile)('nice', ['esphome', 'compile', join(SOURCE, 'stock.yaml')], { env }).catch((error) => {
      throw new Error(`stock.yaml did not build:\n${`${error.stdout}${error.stderr}`.slice(-5000)}`);
    });
    copyFileSync(join(BUILD, 'build', 'stock', '.pioenvs', 'stock', 'program'), `${program}.part`);
    renameSync(`${program}.part`, program);
    return program;
  } finally {
    await release();
  }
}

/** What the program reads when it boots. */
export function stockEnvironment({ folder, port, otaPort, otaPassword = '', serialPort = '/dev/null' }) {
  return {
    ESPHOME_PREFDIR: folder,
    API_PORT: String(port),
    OTA_PORT: String(otaPort),
    OTA_PASSWORD: otaPassword,
    SERIAL_PORT: serialPort,
  };
}
