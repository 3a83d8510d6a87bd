import { systemCode } from '../core/errors.js';

const RETRY_FOR_MS = 2000;
const PAUSE_MS = 20;

/**
 * Runs a file operation, with brief retries on Windows, which denies it while another espctl or
 * a virus scanner has the file open, or a folder of that name is still being deleted.
 */
export function despiteReaders<T>(operation: () => T): T {
  const giveUpAt = Date.now() + RETRY_FOR_MS;
  for (;;) {
    try {
      return operation();
    } catch (error) {
      const isBusy = process.platform === 'win32' && ['EPERM', 'EACCES', 'EBUSY'].includes(systemCode(error) ?? '');
      if (!isBusy || Date.now() > giveUpAt) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PAUSE_MS);
    }
  }
}
