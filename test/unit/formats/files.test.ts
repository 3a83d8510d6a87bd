import { expect, test } from 'vitest';
import { readSecret } from '../../../src/formats/files.js';
import { scratchFile } from '../../support/scratch.js';
import { never } from '../../support/wait.js';

test.each([
  ['open sesame \r\n', 'open sesame'],
  ['\n\topen sesame\n\n', 'open sesame'],
  ['"open sesame "\n', 'open sesame '],
  ['"open sesame"\n', '"open sesame"'],
])('the secret in a file with %j is %j', async (content, secret) => {
  expect(await readSecret(scratchFile('secret', content), never)).toBe(secret);
});
