import type { Command, Config } from '@oclif/core';
import { EspctlError } from '../core/errors.js';
import { nearest } from '../core/text.js';
import { wantsJson } from './argv.js';
import { bareConfig, loadConfig } from './config.js';
import { Output } from './output.js';
import { exit, takeOverProcess } from './process.js';

/** The commands by their id, such as `light:on`. Reading one loads it. */
export type Commands = Record<string, new (argv: string[], config: Config) => Command>;

/** Runs one command line and exits. */
export async function main(argv: string[], commands: Commands): Promise<never> {
  takeOverProcess();
  const fail = async (error: unknown): Promise<never> => {
    const out = new Output(wantsJson(argv));
    out.error(error);
    return exit(out.exitCode);
  };
  process.on('uncaughtException', fail);
  return dispatch(argv, commands).then(exit, fail);
}

/** Finds the command itself, because oclif would take its arguments for part of an unknown name and print them. */
async function dispatch(typed: string[], commands: Commands): Promise<number> {
  const argv = typed[0] === 'help' ? [...typed.slice(1), '--help'] : typed;
  const [first = '', second = ''] = argv;
  const words = Object.hasOwn(commands, `${first}:${second}`) ? [first, second] : [first];
  const id = words.join(':');
  const rest = argv.slice(words.length);
  const Found = Object.hasOwn(commands, id) ? commands[id] : undefined;
  const wantsHelp = rest.some((word, at) => word === '--help' && !['-m', '--message'].includes(rest[at - 1] ?? ''));
  if (Found && !wantsHelp) return Object.assign(new Found(rest, bareConfig()), { id }).run();

  const [config, { HELP_TOPICS }] = await Promise.all([loadConfig(), import('./help-topics.js')]);
  const help = async (subject: string[]): Promise<void> => (await import('./help.js')).showHelp(config, subject);
  const isTopic = config.findTopic(id) !== undefined && (second === '' || second.startsWith('-'));
  if (Found || isTopic) await help(words);
  else if (wantsHelp && Object.hasOwn(HELP_TOPICS, first)) await help([first]);
  else if (['', '-h', '--help'].includes(first)) await help([]);
  else if (first === '--version') process.stdout.write(`${config.userAgent}\n`);
  else throw unknownCommand(config, Object.keys(HELP_TOPICS), config.findTopic(first) ? `${first} ${second}` : first);
  return 0;
}

function unknownCommand(config: Config, helpTopics: string[], typed: string): EspctlError {
  if (typed.startsWith('-')) {
    return new EspctlError('USAGE', 'Flags come after the command.', { hint: 'As in: espctl device list --json' });
  }
  const names = [...config.commandIDs, ...config.topics.map(({ name }) => name)].map((id) => id.replace(':', ' '));
  names.push(...helpTopics.map((topic) => `help ${topic}`));
  const near = names.find((name) => name.endsWith(` ${typed}`)) ?? nearest(typed, names);
  const hint = near ? `Did you mean \`espctl ${near}\`?` : 'See `espctl --help`.';
  return new EspctlError('USAGE', `"${typed}" is not a command.`, { hint });
}
