import { systemCode } from '../core/errors.js';

const PATIENCE_MS = 2000;
const PAUSE_MS = 20;

/**
 * Does a file operation, on Windows again and again for a moment: there it is denied for as long as another espctl or
 * a virus scanner has the file open, or a folder of that name is still being deleted.
 */
export function despiteReaders<T>(operation: () => T): T {
  const giveUpAt = Date.now() + PATIENCE_MS;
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
