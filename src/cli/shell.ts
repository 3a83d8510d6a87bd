import { basename } from 'node:path';

const isWindows = process.platform === 'win32';

/** Quotes one word for a POSIX shell or for PowerShell. */
function quote(word: string): string {
  if (/^[\w@%=:./-]+$/.test(word)) return word;
  return `'${word.replaceAll("'", isWindows ? "''" : "'\\''")}'`;
}

/** A command line that runs this very espctl with some environment variables set. */
export function commandLine(env: Record<string, string>, args: string[]): string {
  const script = process.argv[1] ?? 'espctl';
  const isOnPath = basename(script) === 'espctl' && !script.includes('node_modules');
  const settings = Object.entries(env).map(([name, value]) =>
    isWindows ? `$env:${name}='${value.replaceAll("'", "''")}';` : `${name}=${quote(value)}`,
  );
  return [...settings, ...[...(isOnPath ? ['espctl'] : ['node', script]), ...args].map(quote)].join(' ');
}
