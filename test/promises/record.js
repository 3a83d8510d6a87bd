// Adds what is new to test/promises/recorded. What was removed or changed still fails.
import { run } from '../../scripts/project.js';

run(process.execPath, ['scripts/check.js', 'test/promises'], { env: { ESPCTL_RECORD_PROMISES: '1' } });
