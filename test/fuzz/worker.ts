// Feeds parsers on a thread of its own, which ./fuzzer.js can stop in the middle of a regular expression.
import { setImmediate } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import fc from 'fast-check';
import { EspctlError } from '../../src/core/errors.js';
import { damaged, stretched } from './inputs.js';
import type { Parser } from './parser.js';
import { PARSERS } from './table.js';

/** Each has one of the faults that the fuzzer is there to find. Its own test asks for them. */
const FAULTY: Record<string, Parser> = {
  'faulty:throws': { samples: ['{"a":{}}'], parse: (input) => Object.keys(JSON.parse(`${input}`).a) },
  'faulty:backtracks': { samples: ['aa'], parse: (input) => /^(a+)+$/.test(`${input}`) },
  'faulty:hoards': { samples: ['a'], parse: (input) => Array.from(input, () => Array(input.length >> 4).fill(0)) },
};

const { progress, current } = workerData;

async function findFault({ samples, parse }: Parser, seed: number, runs: number) {
  const feed = async (input: Buffer) => {
    // A stream holds on to its input until its callbacks have had their turn.
    await setImmediate();
    current.set(input);
    progress.set([progress[0] + 1, input.length]);
    await parse(input);
  };
  const survives = (input: Buffer) =>
    feed(input).catch((error) => {
      if (!(error instanceof EspctlError)) throw error;
    });
  const valid = samples.map((sample) => Buffer.from(sample));
  for (const sample of valid) await feed(sample);
  for (const [inputs, numRuns] of [
    [damaged(valid), runs],
    [stretched(valid), Math.ceil(runs / 20)],
  ]) {
    const { failed, counterexample, errorInstance } = await fc.check(fc.asyncProperty(inputs, survives), {
      seed,
      numRuns,
    });
    if (failed) return { fault: errorInstance.stack, input: counterexample[0] };
  }
  return undefined;
}

parentPort.on('message', async ({ name, seed, runs }) => {
  parentPort.postMessage(await findFault(PARSERS[name] ?? FAULTY[name], seed, runs));
});
parentPort.postMessage(Object.keys(PARSERS));
