import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { sleep } from '../core/async.js';
import type { Device } from '../core/device.js';
import { EspctlError, fileError, systemCode } from '../core/errors.js';
import { makeFolder } from '../core/folders.js';

const PATIENCE_MS = 30_000;
const LOCKING = {
  realpath: false,
  stale: 10_000,
  // A lock that was taken over is no reason to stop midway: what was written is read back anyway.
  onCompromised: () => {},
};

/** Waits until no other espctl is changing this device. Gives a function that lets the next one in. */
export async function lockDevice(home: string, device: Device, signal: AbortSignal): Promise<() => Promise<void>> {
  const { default: lockfile } = await import('proper-lockfile');
  const name = createHash('sha256')
    .update(device.mac ?? device.address ?? device.id)
    .digest('hex')
    .slice(0, 16);
  // The library's own retries would also wait for a read-only disk.
  for (const giveUpAt = Date.now() + PATIENCE_MS; Date.now() < giveUpAt; await sleep(25 + Math.random() * 50, signal)) {
    try {
      makeFolder(home, 0o700);
      return await lockfile.lock(join(home, `device-${name}`), LOCKING);
    } catch (error) {
      if (systemCode(error) !== 'ELOCKED') throw fileError(error, 'write in', home);
    }
  }
  throw new EspctlError('STORE_LOCKED', 'Another espctl keeps changing its settings.', { maybeApplied: false });
}
