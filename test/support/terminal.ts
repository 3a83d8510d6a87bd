import { fileURLToPath } from 'node:url';
import { stripVTControlCharacters } from 'node:util';
import { start } from './process.js';
import { until } from './wait.js';

const RELAY = fileURLToPath(new URL('../peers/terminal.py', import.meta.url));

export const KEYS = { enter: '\r', up: '\x1b[A', down: '\x1b[B', space: ' ', ctrlC: '\x03', ctrlD: '\x04' };

const unwrapped = (text: string) => text.replace(/\s+/g, ' ');

/** Runs a command on a real pseudo-terminal. */
export function inTerminal(command: string[], env: Record<string, string | undefined>) {
  const running = start('python3', [RELAY, ...command], { env: { TERM: 'xterm-256color', ...env } });
  const text = () => stripVTControlCharacters(running.stdout);
  let seen = 0;
  return {
    running,
    /** All that it has shown, without escape codes. */
    text,
    type: (keys: string) => running.child.stdin.write(keys),
    /** Waits for text that was not on the screen at the last answer, then types. */
    async answer(question: string, keys: string) {
      await until(() => unwrapped(text().slice(seen)).includes(unwrapped(question))).catch(() => {
        throw new Error(`"${question}" was never asked:\n${text()}`);
      });
      seen = text().length;
      running.child.stdin.write(keys);
    },
    finished: async () => ({ code: (await running.finished()).code, text: text() }),
  };
}
