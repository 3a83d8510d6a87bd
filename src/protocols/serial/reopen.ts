import { sleep } from '../../core/async.js';
import { SerialLine } from './line.js';
import { findAgain, listPorts, type Port } from './ports.js';

const REOPEN_EVERY_MS = 200;

/** Waits until a port that disappeared is back, perhaps under another name, and opens it. */
export async function reopen(port: Port, baudRate: number, signal: AbortSignal): Promise<SerialLine> {
  for (;;) {
    await sleep(REOPEN_EVERY_MS, signal);
    const path = findAgain(port, await listPorts().catch(() => []));
    const line = path && (await SerialLine.open(path, baudRate).catch(() => undefined));
    if (!line) continue;
    if (!signal.aborted) return line;
    await line.close();
  }
}
