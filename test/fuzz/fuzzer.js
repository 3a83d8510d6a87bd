import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { build } from 'esbuild';
import { ROOT } from '../../scripts/project.js';

/** For one input. It counts processor time, which a busy machine does not stretch. */
const CPU_SECONDS = 3;
const HEAP_MB = 256;
const WORKER = join(ROOT, '.build', 'fuzz', 'worker.mjs');

/** The helpers that make samples also offer scratch files, whose module loads only under Vitest. */
const withoutVitest = {
  name: 'without-vitest',
  setup: ({ onResolve }) => onResolve({ filter: /\/scratch\.js$/ }, () => ({ external: true, sideEffects: false })),
};

function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** Runs the table's parsers under a cap on time and memory. */
export async function startFuzzer() {
  await build({
    entryPoints: [join(ROOT, 'test', 'fuzz', 'worker.ts')],
    outfile: WORKER,
    bundle: true,
    platform: 'node',
    format: 'esm',
    packages: 'external',
    plugins: [withoutVitest],
  });
  // Shared, so that the input is still known when the worker has to be stopped.
  const current = new Uint8Array(new SharedArrayBuffer(1 << 20));
  /** How many inputs were begun, and the length of the latest. */
  const progress = new Uint32Array(new SharedArrayBuffer(8));
  const scratch = mkdtempSync(join(tmpdir(), 'espctl-fuzz-'));
  let worker;

  async function startWorker() {
    const resourceLimits = { maxOldGenerationSizeMb: HEAP_MB, stackSizeMb: 1 };
    worker = new Worker(WORKER, {
      workerData: { current, progress, root: ROOT, scratch },
      resourceLimits,
      execArgv: [],
    });
    const [names] = await once(worker, 'message');
    return names;
  }

  async function stall(signal) {
    for (let begun, since; ; await sleep(100, undefined, { signal })) {
      if (begun !== progress[0]) [begun, since] = [progress[0], cpuSeconds()];
      if (cpuSeconds() - since > CPU_SECONDS) throw new Error(`One input took more than ${CPU_SECONDS} s.`);
    }
  }

  /** Returns `{ fault, input }` for the first input that a parser does not survive. */
  async function findFault(name, { seed, runs }) {
    const over = new AbortController();
    worker.postMessage({ name, seed, runs });
    try {
      const [found] = await Promise.race([once(worker, 'message'), stall(over.signal)]);
      return found && { fault: found.fault, input: Buffer.from(found.input) };
    } catch (error) {
      await worker.terminate();
      const input = Buffer.from(current.subarray(0, progress[1]));
      await startWorker();
      return { fault: error.message, input };
    } finally {
      over.abort();
    }
  }

  async function stop() {
    await worker.terminate();
    rmSync(scratch, { recursive: true });
  }

  return { names: await startWorker(), findFault, tried: () => progress[0], stop };
}

/** A fault with its input, of which the middle is left out when it is long. */
export function describeFault({ fault, input }) {
  const quoted = (bytes) => JSON.stringify(bytes.toString('latin1'));
  const shown =
    input.length > 300 ? `${quoted(input.subarray(0, 150))} … ${quoted(input.subarray(-50))}` : quoted(input);
  return `${input.length} bytes, ${shown}\n${fault.split('\n').slice(0, 4).join('\n')}`;
}
