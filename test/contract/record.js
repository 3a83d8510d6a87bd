// Adds what is new to test/contract/recorded. What was removed or changed still fails.
import { run } from '../../scripts/project.js';

run(process.execPath, ['scripts/check.js', 'test/contract'], { env: { ESPCTL_RECORD_PROMISES: '1' } });
