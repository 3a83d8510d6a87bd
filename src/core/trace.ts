import { channel } from 'node:diagnostics_channel';
import { redact } from './secrets.js';
import { printable, shorten } from './text.js';

const wire = channel('espctl:wire');

/** Notes one event on the wire for `--debug`. `describe` runs only when someone listens. */
export function trace(protocol: string, describe: () => string): void {
  if (wire.hasSubscribers) wire.publish(`${protocol} ${printable(shorten(redact(describe()), 600))}`);
}

export function onTrace(listener: (line: string) => void): void {
  wire.subscribe((line) => listener(String(line)));
}
