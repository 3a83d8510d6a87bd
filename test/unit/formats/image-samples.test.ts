import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parseImage } from '../../../src/formats/image/image.js';
import { hasSamples, samplePath } from '../../support/samples.js';

describe.runIf(hasSamples)('sample images, against what esptool and ESP-IDF read in them', () => {
  const files = hasSamples ? JSON.parse(readFileSync(samplePath('images', 'expected.json'), 'utf8')).files : {};

  test.each(Object.entries(files))('%s', (name, expected) => {
    const read = () => parseImage(readFileSync(samplePath('images', name)), name);
    if (!expected.valid) {
      expect(read).toThrow(expected.fault);
      return;
    }
    const app = expected.parts?.find(({ role }) => role === 'app')?.esptool ?? expected.esptool;
    const image = read();
    expect(image).toMatchObject({ type: expected.kind, chip: expected.chip, size: expected.bytes, md5: expected.md5 });
    expect([image.project, image.version, image.elfSha256]).toEqual([app.projectName, app.appVersion, app.elfSha256]);
    expect(image.partitions).toEqual(expected.partitions);
    expect(image.gzip).toBe(Boolean(expected.gzip));
  });
});
