import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, onTestFinished } from 'vitest';
import { getCurrentTest } from 'vitest/suite';

const cleanUps = [];

afterAll(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

/** Registers what to stop or remove when the test file is over. */
export function afterFile(cleanUp: () => unknown) {
  cleanUps.push(cleanUp);
}

/** Registers what to stop when the test is over or, if it was started in a hook, when the file is. */
export function afterUse(cleanUp: () => unknown) {
  if (getCurrentTest()) onTestFinished(async () => void (await cleanUp()));
  else afterFile(cleanUp);
}

/** A process that was killed, or its orphan, may still write there. Node's own retries do not look for new files. */
export async function removeFolder(folder: string, triesLeft = 50) {
  try {
    rmSync(folder, { recursive: true, force: true });
  } catch (error) {
    if (triesLeft === 0) throw error;
    await sleep(100);
    await removeFolder(folder, triesLeft - 1);
  }
}

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'espctl-test-'));
  afterFile(() => removeFolder(folder));
  return folder;
}

export function scratchFile(name: string, content: string | Buffer) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}
