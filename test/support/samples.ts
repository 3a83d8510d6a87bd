import { readdirSync } from 'node:fs';
import { join } from 'node:path';

/** Files from other projects. They are not ours to ship, so their tests run only where ESPCTL_SAMPLES names them. */
const folder = process.env.ESPCTL_SAMPLES;
if (!folder) process.stderr.write("Skipping the tests on other projects' files: ESPCTL_SAMPLES is not set.\n");

export const hasSamples = Boolean(folder);

export function samplePath(...parts: string[]) {
  return join(folder ?? '', ...parts);
}

/** The names in one folder of samples that end in `ending`; none where there are no samples. */
export function sampleNames(kind: string, ending: string) {
  return folder ? readdirSync(samplePath(kind)).filter((name) => name.endsWith(ending)) : [];
}
