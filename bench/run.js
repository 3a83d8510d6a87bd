// Runs the cases in bench/cases, or those that the arguments name, and prints one table.
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { isolated } from '../scripts/isolation.js';
import { run } from '../scripts/project.js';
import { cleanUp } from './measure.js';

const wanted = process.argv.slice(2);
const COLUMNS = ['work', 'espctl', 'peer', 'ratio', 'target'];

if (!process.env.ESPCTL_BENCH_STARTED) {
  const command = isolated([process.execPath, fileURLToPath(import.meta.url), ...wanted]);
  run(...command, { env: { ESPCTL_BENCH_STARTED: '1' } });
} else {
  console.log(`Node ${process.version}, ${process.platform} ${process.arch}, ${cpus().length} × ${cpus()[0].model}\n`);
  console.log('| Work | espctl | Beside | Ratio | Target |\n|---|---|---|---|---|');
  const names = readdirSync(new URL('cases', import.meta.url)).map((file) => file.replace(/\.js$/, ''));
  for (const name of wanted.length > 0 ? wanted : names) {
    try {
      const rows = await (await import(`./cases/${name}.js`)).default();
      for (const row of rows) console.log(`| ${COLUMNS.map((column) => row[column] ?? '').join(' | ')} |`);
    } catch (error) {
      console.error(`The case ${name} failed: ${error.message}`);
      process.exitCode = 1;
    } finally {
      await cleanUp();
    }
  }
}
