/** @typedef {import('@oclif/core').Command.Cached} Command */
/** @typedef {import('@oclif/core').Command.Flag.Cached} Flag */

/** @param {string | undefined} text */
const cell = (text = '') => text.replaceAll('|', '\\|').replaceAll('\n', ' ');

/** @param {Command} command */
const nameOf = (command) => command.id.replaceAll(':', ' ');

/** @param {Flag} flag */
function flagRow(flag) {
  const value = flag.type === 'option' ? ` ${flag.helpValue ?? flag.options?.join('|') ?? 'VALUE'}` : '';
  const spelling = `${flag.char ? `-${flag.char}, ` : ''}--${flag.name}${value}`;
  const repeatable = flag.type === 'option' && flag.multiple ? ' Repeatable.' : '';
  return `| \`${cell(spelling)}\` | ${cell(flag.summary ?? flag.description)}${repeatable} |`;
}

/** @param {Command} command */
function section(command) {
  const args = Object.values(command.args).filter(({ hidden }) => !hidden);
  const flags = Object.values(command.flags).filter(({ hidden }) => !hidden);
  const usage = args.map(({ name, required, multiple }) => {
    const word = name.toUpperCase() + (multiple ? '...' : '');
    return required ? word : `[${word}]`;
  });
  const rows = [
    ...args.map((arg) => {
      const options = arg.options ? ` One of: ${arg.options.join(', ')}.` : '';
      return `| \`${arg.name.toUpperCase()}\` | ${cell(arg.description)}${options} |`;
    }),
    ...flags.filter(({ helpGroup }) => helpGroup !== 'SHARED').map(flagRow),
  ];
  const shared = flags.filter(({ helpGroup }) => helpGroup === 'SHARED').map(({ name }) => `\`--${name}\``);
  const examples = (command.examples ?? []).map((example) =>
    typeof example === 'string' ? example : `# ${example.description}\n${example.command}`,
  );
  return [
    `## ${nameOf(command)}`,
    `\`${['espctl', nameOf(command), ...usage].join(' ')}\``,
    [command.summary, command.description].filter(Boolean).join(' '),
    rows.length > 0 && ['| Argument or flag | Meaning |', '|---|---|', ...rows].join('\n'),
    `[Shared flags](scripting.md#shared-flags): ${shared.join(', ')}.`,
    `\`\`\`sh\n${examples.join('\n')}\n\`\`\``,
  ]
    .filter(Boolean)
    .join('\n\n');
}

/**
 * The text of docs/commands.md.
 * @param {Command[]} commands
 */
export function commandReference(commands) {
  const shown = commands.filter(({ hidden }) => !hidden);
  const index = shown.map((one) => `| [\`${nameOf(one)}\`](#${one.id.replaceAll(':', '-')}) | ${cell(one.summary)} |`);
  const head = '# Commands\n\n`npm run generate` writes this page from the commands; `--help` shows the same.';
  return `${[head, ['| Command | Does |', '|---|---|', ...index].join('\n'), ...shown.map(section)].join('\n\n')}\n`;
}
