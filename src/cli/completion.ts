import type { Command } from '@oclif/core';
import type { DeviceDescription } from '../services/device/devices.js';

// Each script hands the line up to the cursor to `espctl completion --line`, and offers what that prints.
export const COMPLETION_SCRIPTS = {
  bash: `_espctl() {
  local line="\${COMP_LINE:0:COMP_POINT}" word
  # bash starts a new word after ":" and "=", so what stands before those is taken off.
  local typed="\${line##* }"
  local stem="\${typed%"\${typed##*[:=]}"}"
  COMPREPLY=()
  while IFS= read -r word; do
    COMPREPLY+=("$(printf %q "\${word#"$stem"}")")
  done < <(espctl completion --line "$line" 2>/dev/null)
}
complete -o default -F _espctl espctl`,
  zsh: `_espctl() {
  local -a found
  found=(\${(f)"$(espctl completion --line "\${(j: :)words[1,CURRENT]}" 2>/dev/null)"})
  if (( $#found )); then compadd -- $found; else _files; fi
}
compdef _espctl espctl`,
  fish: `complete -c espctl -f -a '(espctl completion --line (commandline -cp) 2>/dev/null; or __fish_complete_path (commandline -ct))'`,
};

export type Shell = keyof typeof COMPLETION_SCRIPTS;

type Known = Pick<Command.Loadable, 'id' | 'hidden' | 'flags' | 'args'>;
type Devices = () => Promise<DeviceDescription[]>;

/** Splits as a shell does, as far as quotes and backslashes go. The last word is the one being typed. */
function wordsOf(line: string): string[] {
  const words = `${line}\0`.match(/(?:\\.|"[^"]*"?|'[^']*'?|[^\s\\"'])+/gs) ?? [];
  return words.map((word) => word.replace(/\\(.)|["'\0]/gs, '$1').replace('\0', ''));
}

async function selectors(devices: Devices): Promise<string[]> {
  const all = await devices();
  const groups = all.flatMap(({ tags, kind }) => [...tags.map((tag) => `tag:${tag}`), `kind:${kind}`]);
  return [...all.map(({ name }) => name), 'all', ...groups];
}

async function within(command: Known, before: string[], typed: string, devices: Devices): Promise<readonly string[]> {
  const flags = Object.values(command.flags).filter(({ hidden }) => !hidden);
  const optionOf = (word?: string): Command.Flag.Cached | undefined =>
    flags.find(({ type, name, char }) => type === 'option' && (word === `--${name}` || word === `-${char}`));
  const [joined] = /^--[\w-]+(?==)/.exec(typed) ?? [];
  const option = optionOf(joined ?? before.at(-1));
  if (option?.type === 'option') {
    const values = ['device', 'exclude'].includes(option.name) ? await selectors(devices) : (option.options ?? []);
    return joined ? values.map((value) => `${joined}=${value}`) : values;
  }
  if (typed.startsWith('-')) return flags.map(({ name }) => `--${name}`);
  const given = before.filter((word, index) => !word.startsWith('-') && !optionOf(before[index - 1]));
  const args = Object.values(command.args);
  const arg = args[given.length] ?? args.find(({ multiple }) => multiple);
  // `device tag` takes its device and its tags as one list.
  const isDevice = arg?.name === 'device' || (command.id === 'device:tag' && given.length === 0);
  return isDevice ? (await devices()).map(({ name }) => name) : (arg?.options ?? []);
}

/** What could come next on a command line: commands, flags, their choices, and the adopted devices. */
export async function complete(line: string, commands: Known[], devices: Devices): Promise<string[]> {
  const before = wordsOf(line).slice(1);
  const typed = before.pop() ?? '';
  const paths = commands.filter(({ hidden }) => !hidden).map((command) => ({ command, path: command.id.split(':') }));
  const found = paths.find(({ path }) => path.every((word, index) => word === before[index]));
  const candidates = found
    ? await within(found.command, before.slice(found.path.length), typed, devices)
    : paths.flatMap(({ path }) => (before.every((word, index) => word === path[index]) && path[before.length]) || []);
  return [...new Set(candidates)].filter((candidate) => candidate.startsWith(typed));
}
