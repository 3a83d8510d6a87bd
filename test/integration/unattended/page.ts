// Takes the recipes from docs/unattended.md, and starts them by the rules of crontab(5) and systemd.exec(5).
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../support/cli.js';
import { run, start } from '../../support/process.js';

const page = readFileSync(join(ROOT, 'docs', 'unattended.md'), 'utf8');
const blocks = (language: string) =>
  [...page.matchAll(new RegExp(`\`\`\`${language}\\r?\\n(.*?)\`\`\``, 'gs'))].map(([, text]) => text);
const assignments = (text: string) => [...text.matchAll(/^(\w+)=(.*)$/gm)].map(([, name, value]) => [name, value]);

const crontab = blocks('crontab').join('');
export const cronJobs = [...crontab.matchAll(/^(?:[\d*/,-]+ ){5}(.*)$/gm)].map(([, command]) => command);

/** The environment is nearly empty, the first bare `%` ends the command, and what follows it is the input. */
export function runCronJob(job: string, home: string) {
  const [command, ...input] = job.split(/(?<!\\)%/).map((part) => part.replaceAll('\\%', '%'));
  const variables = Object.fromEntries(assignments(crontab.replaceAll('/home/pi', home)));
  const env = { SHELL: '/bin/sh', PATH: '/usr/bin:/bin', HOME: home, LOGNAME: 'pi', ...variables };
  return run('/bin/sh', ['-c', command], { cwd: home, env, input: input.join('\n') });
}

/** By the file name in their first line. */
export const units = Object.fromEntries(blocks('ini').map((text) => [/^# (\S+)/.exec(text)[1], text]));

export const settingsOf = (unit: string) => Object.fromEntries(assignments(units[unit]));

/** There is no shell, and no environment but the unit's own. */
export function startService(unit: string, home: string) {
  const expand = (text = '') => text.replace(/%(.)/g, (_, letter) => ({ h: home, '%': '%' })[letter]);
  const { ExecStart, Environment, EnvironmentFile } = settingsOf(unit);
  const file = expand(EnvironmentFile).replace(/^-/, '');
  const variables = assignments(`${expand(Environment)}\n${existsSync(file) ? readFileSync(file, 'utf8') : ''}`);
  const [program, ...args] = ExecStart.split(' ').map(expand);
  const env = { HOME: home, ...Object.fromEntries(variables) };
  return start(program, args, { cwd: home, env, stdio: ['ignore', 'pipe', 'pipe'] });
}
