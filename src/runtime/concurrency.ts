import type { Session } from './session.js';

/** Also the most devices that a wrong command can reach before Ctrl-C. */
export const WRITE_CONCURRENCY = 64;
const READ_CONCURRENCY = 256;
/** A device may have two connections open while a third is closing. */
const FILES_PER_DEVICE = 3;
const FILES_RESERVED = 64;

/** Windows reports no limit, and an unlimited one is not a number. */
function openFileLimit(): number {
  // Otherwise the report looks up the host name of every open socket.
  Object.assign(process.report, { excludeNetwork: true });
  const { userLimits } = process.report.getReport() as { userLimits?: { open_files?: { soft: number | string } } };
  return Number(userLimits?.open_files?.soft) || Number.POSITIVE_INFINITY;
}

/** How many of `count` devices to work on at once. */
export function concurrencyFor({ settings }: Pick<Session, 'settings'>, count: number): number {
  if (settings.concurrency !== undefined) return settings.concurrency;
  if (!settings.readOnly || count <= WRITE_CONCURRENCY) return WRITE_CONCURRENCY;
  const room = Math.floor((openFileLimit() - FILES_RESERVED) / FILES_PER_DEVICE);
  return Math.max(WRITE_CONCURRENCY, Math.min(READ_CONCURRENCY, room));
}
