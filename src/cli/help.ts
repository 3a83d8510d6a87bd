import { type Command, CommandHelp, type Config, Help, type HelpSectionRenderer } from '@oclif/core';
import { HELP_TOPICS } from './help-topics.js';

const FIRST_STEPS: [command: string, effect: string][] = [
  ['espctl demo', 'Try it on virtual devices.'],
  ['espctl adopt', 'Find your own devices, and add them.'],
  ['espctl status', 'See which of them are online.'],
  ['espctl COMMAND --help', 'See the examples and flags of a command.'],
];

/** A command's page. It leads with what it does and with examples, and lists each flag once. */
class CommandPage extends CommandHelp {
  protected override sections(): { header: string; generate: HelpSectionRenderer }[] {
    const order = ['DESCRIPTION', 'USAGE', 'EXAMPLES', 'ARGUMENTS', 'FLAGS'];
    const sections = super.sections();
    return order.flatMap((wanted) => sections.filter(({ header }) => header === wanted));
  }

  protected override description(): string | undefined {
    return this.command.description && this.wrap(this.command.description);
  }

  protected override defaultUsage(): string {
    const args = Object.values(this.command.args).filter(({ hidden }) => !hidden);
    const words = args.map((arg) => this.arg({ ...arg, name: arg.multiple ? `${arg.name}...` : arg.name }));
    return [this.command.id, ...words, '[FLAGS]'].join(' ');
  }

  /** In the order in which they are defined, but short ones first: oclif trims the indent of a list's first line. */
  protected override flags(flags: Command.Flag.Any[]): [string, string | undefined][] | undefined {
    return super.flags(flags.toSorted((one, other) => Number(!one.char) - Number(!other.char)));
  }

  /** A long one goes on after a backslash, before a flag, so that it can still be pasted into a POSIX shell. */
  protected override examples(examples: Command.Example[] | string | undefined): string {
    const room = this.opts.maxWidth - this.indentSpacing - ' \\'.length;
    const fold = (line: string): string => {
      const at = Math.max(line.lastIndexOf(' -', room), line.lastIndexOf(' | ', room));
      if (line.length <= room + 2 || at < 8 || process.platform === 'win32') return line;
      return `${line.slice(0, at)} \\\n${fold(`   ${line.slice(at)}`)}`;
    };
    return [examples ?? []]
      .flat()
      .map((example) => fold(`$ ${typeof example === 'string' ? example : example.command}`))
      .join('\n');
  }
}

class HelpPages extends Help {
  protected override CommandHelpClass = CommandPage;

  override formatRoot(): string {
    return [
      this.wrap(`${this.config.pjson.description}.`, 0),
      this.section('USAGE', '$ espctl [TOPIC] COMMAND [FLAGS]'),
      this.section('FIRST STEPS', FIRST_STEPS),
      this.section(
        'HELP TOPICS',
        Object.entries(HELP_TOPICS).map(([name, { summary }]) => [`espctl help ${name}`, summary]),
      ),
    ].join('\n\n');
  }

  override async showHelp(words: string[]): Promise<void> {
    const topic = HELP_TOPICS[words.join(' ')];
    if (!topic) return super.showHelp(words);
    const sections = Object.entries(topic.sections).map(([header, rows]) => this.section(header, rows));
    this.log([this.wrap(topic.summary, 0), ...sections, this.wrap(topic.notes, 0)].join('\n\n'));
  }
}

/** Prints the help for a command, for a topic, or with no words for espctl itself. */
export function showHelp(config: Config, words: string[]): Promise<void> {
  return new HelpPages(config, { flagSortOrder: 'none' }).showHelp(words);
}
