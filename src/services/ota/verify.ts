import { abortable, sleep, withTimeout } from '../../core/async.js';
import { type ErrorCode, EspctlError, EXIT_CODES, hasCode, toEspctlError } from '../../core/errors.js';
import { compareVersions } from '../../core/version.js';
import type { Firmware, Installed, UpdateStep } from '../../drivers/capabilities/ota.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { Access } from '../../store/builds.js';
import { withAnyLogin } from './logins.js';

const RETURN_MS = 120_000;
const POLL_MS = 250;
/** A restarting device drops requests silently. After each timeout, the next request gets more time. */
const FIRST_ANSWER_MS = 2000;
const LONGEST_ANSWER_MS = 10_000;
/** A device may still answer for a moment before it restarts, and may restart between two requests. */
const LONGEST_RESTART_DELAY_MS = 8000;
const ROLLBACK_HINT =
  'The new firmware may be for another chip, or have crashed and been rolled back. `espctl monitor` shows the boot.';

export function isSameVersion(one: string | undefined, other: string | undefined): boolean {
  return one !== undefined && other !== undefined && compareVersions(one, other) === 'same';
}

export function isSameFirmware(one: Pick<Installed, 'version' | 'build'>, other: Installed): boolean {
  return one.version === other.version && one.build === other.build;
}

function hasChanged(before: Installed, after: Installed): boolean {
  return !isSameFirmware(before, after) || before.names[0] !== after.names[0] || before.isInterim !== after.isInterim;
}

/** Waits for the device to restart after a step, and returns what it runs then. It may have any of `access` then. */
export async function awaitReturn(
  context: DeviceContext,
  { isDone, timeoutMs = RETURN_MS }: UpdateStep,
  before: Installed,
  signal: AbortSignal,
  access: Access[] = [],
): Promise<Installed> {
  const ota = await context.use('ota');
  context.progress('Waiting for the restart');
  const settledAt = performance.now() + LONGEST_RESTART_DELAY_MS;
  let answerMs = FIRST_ANSWER_MS;
  let latest: Installed | undefined;
  let lastError: EspctlError | undefined;
  const after = await context.step(signal, context.timeoutFor(timeoutMs), async (signal) => {
    while (!signal.aborted) {
      try {
        await sleep(POLL_MS, signal);
        latest = await withTimeout(answerMs, signal, (signal) =>
          withAnyLogin(context, access, () => ota.inspect(signal)),
        );
        if (isDone?.(latest) ?? (hasChanged(before, latest) || lastError || performance.now() > settledAt)) break;
      } catch (error) {
        if (signal.aborted) break;
        [latest, lastError] = [undefined, toEspctlError(error)];
        if (EXIT_CODES[lastError.code] === 4 || lastError.code === 'WRONG_DEVICE') break;
        if (lastError.code === 'TIMEOUT') answerMs = Math.min(answerMs * 2, LONGEST_ANSWER_MS);
      }
    }
    return latest;
  });
  signal.throwIfAborted();
  if (!after) throw notBack(lastError);
  await checkSameBoard(context, signal);
  return after;
}

/** DHCP may have assigned the address to another board during the restart. */
export async function checkSameBoard(context: DeviceContext, signal: AbortSignal): Promise<void> {
  await context
    .step(signal, context.timeoutMs, (signal) => abortable(context.checkIdentity({ again: true }), signal))
    .catch((error: unknown) => {
      throw hasCode(error, 'WRONG_DEVICE') ? notBack(error) : error;
    });
}

function notBack(lastError: EspctlError | undefined): EspctlError {
  const failure = (code: ErrorCode, event: string, hint?: string): EspctlError =>
    new EspctlError(code, `The device accepted the image, but ${event}`, { hint, maybeApplied: true });
  if (lastError?.code === 'WRONG_DEVICE')
    return failure(lastError.code, 'something else now answers at its address.', lastError.hint);
  if (lastError && EXIT_CODES[lastError.code] !== 3) {
    const hint = 'If the new firmware has another key, password or protocol, adopt the device again.';
    return failure(lastError.code, `can no longer be read. ${lastError.message}`, hint);
  }
  const hint = 'It may have a new address: try `espctl discover`. If it does not boot, flash it over a cable.';
  return failure('TIMEOUT', 'did not come back.', hint);
}

export function notConfirmed(event: string, hint = ROLLBACK_HINT, maybeApplied?: boolean): EspctlError {
  return new EspctlError('NOT_CONFIRMED', `The device ${event}.`, { hint, maybeApplied });
}

/** Returns why the device cannot confirm the new firmware, if it cannot. Throws when it runs other firmware. */
export function whyUnconfirmed(image: Firmware, before: Installed, after: Installed): string | undefined {
  if (after.isInterim) throw notConfirmed('is half updated', 'Run the update again to finish it.');
  const { version, build } = after;
  if (version === undefined && build === undefined) {
    return 'The device accepted the image and is back, but reports no version.';
  }
  const isThatBuild = build !== undefined && image.mentions(build);
  if (hasChanged(before, after)) {
    const isNewBuild = isThatBuild && build !== before.build;
    if (isSameVersion(image.version, version) || isNewBuild) return undefined;
    if (image.version === undefined) {
      if (!hasFallenBack(image, before, after)) return undefined;
      throw notConfirmed(`came back with the earlier ${version}, which this image is not`);
    }
    const hint = 'Check that the manifest has the version that its image reports.';
    throw notConfirmed(`came back with version ${version}, not with ${image.version}`, hint);
  }
  if ((build === undefined || isThatBuild) && mayReport(image, version)) {
    return 'The device accepted the image and is back, but reports the same as before, as this image would.';
  }
  throw notConfirmed(`accepted the image, but came back with its old firmware (${version ?? build})`, undefined, false);
}

/** A bootloader that cannot start the new image may start the factory app, which is a change too. */
function hasFallenBack(image: Firmware, before: Installed, { version }: Installed): boolean {
  if (version === undefined || before.version === undefined) return false;
  return compareVersions(version, before.version) === 'older' && !image.mentions(version) && !mayReport(image, version);
}

function mayReport(image: Firmware, version: string | undefined): boolean {
  if (version === undefined) return true;
  const stated = image.version ?? image.header.version;
  return stated === undefined ? image.mentions(version) : isSameVersion(stated, version);
}
