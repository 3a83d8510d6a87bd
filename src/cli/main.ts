import { Config, run, settings } from '@oclif/core';
import { EspctlError } from '../core/errors.js';
import { packageRoot } from '../core/paths.js';
import { nearest } from '../core/text.js';
import { wantsJson } from './argv.js';
import { Output } from './output.js';
import { exit, takeOverProcess } from './process.js';

/** Runs one command line and exits. */
export async function main(argv: string[]): Promise<never> {
  takeOverProcess();
  const fail = (error: unknown): Promise<never> => {
    const out = new Output(wantsJson(argv));
    out.error(error);
    return exit(out.exitCode);
  };
  process.on('uncaughtException', fail);
  try {
    return await exit(await dispatch(await loadConfig(), argv));
  } catch (error) {
    return fail(error);
  }
}

async function loadConfig(): Promise<Config> {
  settings.enableAutoTranspile = false;
  // Without SHELL, oclif looks the user up, which throws in many containers, and on Windows starts PowerShell.
  const hadShell = 'SHELL' in process.env;
  if (!hadShell) process.env.SHELL = 'unknown';
  try {
    return await Config.load({ root: packageRoot(), userPlugins: false, devPlugins: false });
  } finally {
    if (!hadShell) delete process.env.SHELL;
  }
}

/** Finds the command itself, because oclif would take its arguments for part of an unknown name and print them. */
async function dispatch(config: Config, typed: string[]): Promise<number> {
  const argv = typed[0] === 'help' ? [...typed.slice(1), '--help'] : typed;
  const [first = '', second = ''] = argv;
  const words = config.findCommand(`${first}:${second}`) ? [first, second] : [first];
  const id = words.join(':');
  const rest = argv.slice(words.length);
  const command = config.findCommand(id);
  if (command && !rest.includes('--help')) return config.runCommand<number>(id, rest, command);

  const isTopic = config.findTopic(id) !== undefined && (second === '' || second.startsWith('-'));
  if (command || isTopic) await run([...words, '--help'], config);
  else if (['', '-h', '--help'].includes(first)) await run(['--help'], config);
  else if (first === '--version') process.stdout.write(`${config.userAgent}\n`);
  else throw unknownCommand(config, config.findTopic(first) ? `${first} ${second}` : first);
  return 0;
}

function unknownCommand(config: Config, typed: string): EspctlError {
  if (typed.startsWith('-')) {
    return new EspctlError('USAGE', 'Flags come after the command.', { hint: 'As in: espctl device list --json' });
  }
  const names = [...config.commandIDs, ...config.topics.map(({ name }) => name)].map((id) => id.replace(':', ' '));
  const near = nearest(typed, names) ?? names.find((name) => name.endsWith(` ${typed}`));
  const hint = near ? `Did you mean \`espctl ${near}\`?` : 'See `espctl --help`.';
  return new EspctlError('USAGE', `"${typed}" is not a command.`, { hint });
}
