import { execFileSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import { scratchFile, scratchFolder } from '../../support/scratch.js';

/** A firmware archive, packed by Python's zipfile. */
export function firmwareArchive(name: string, build_id: string) {
  const folder = dirname(scratchFile('manifest.json', JSON.stringify({ name, version: '1.0', build_id })));
  const archive = join(scratchFolder(), 'firmware.zip');
  execFileSync('python3', ['-m', 'zipfile', '-c', archive, folder]);
  return archive;
}
