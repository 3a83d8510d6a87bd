import { basename } from 'node:path';

const isWindows = process.platform === 'win32';

/** Quotes one word for a POSIX shell or for PowerShell. */
function quote(word: string): string {
  if (/^[\w@%=:./-]+$/.test(word)) return word;
  return `'${word.replaceAll("'", isWindows ? "''" : "'\\''")}'`;
}

export const shellWords = (words: string[]): string => words.map(quote).join(' ');

/** The words that start this very espctl. */
function program(): string[] {
  const script = process.argv[1] ?? 'espctl';
  return basename(script) === 'espctl' && !script.includes('node_modules') ? ['espctl'] : ['node', script];
}

function assignments(env: Record<string, string>): string[] {
  return Object.entries(env).map(([name, value]) =>
    isWindows ? `$env:${name}='${value.replaceAll("'", "''")}';` : `${name}=${quote(value)}`,
  );
}

/** A command line that runs this very espctl with some environment variables set. */
export function commandLine(env: Record<string, string>, args: string[]): string {
  return [...assignments(env), shellWords([...program(), ...args])].join(' ');
}

/** The lines after which `espctl`, in that shell, runs this very espctl with some environment variables set. */
export function shellSetup(env: Record<string, string>): string[] {
  const lines = assignments(env).map((line) => (isWindows ? line : `export ${line}`));
  if (program().length === 1) return lines;
  const start = shellWords(program());
  return [...lines, isWindows ? `function espctl { ${start} @args }` : `espctl() { ${start} "$@"; }`];
}
