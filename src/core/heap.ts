import { setFlagsFromString } from 'node:v8';

/**
 * For a command that runs for weeks, or reads a very large file. By default V8 lets the heap grow to four times what is
 * in use before it collects, and slowly enlarges the space for new objects, which looks like a leak.
 */
export function keepHeapSmall(): void {
  setFlagsFromString('--heap-growing-percent=25');
  setFlagsFromString('--semi-space-growth-factor=1');
}
