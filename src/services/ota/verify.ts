import { sleep, withTimeout } from '../../core/async.js';
import { EspctlError, EXIT_CODES, hasCode, toEspctlError } from '../../core/errors.js';
import { compareVersions } from '../../core/version.js';
import type { Installed, Ota } from '../../drivers/capabilities/ota.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { UpdateImage } from './image.js';

const RETURN_MS = 120_000;
const ASK_EVERY_MS = 250;
/** A device that restarts drops a question without a word. Each silence earns the next question more time. */
const FIRST_ANSWER_MS = 2000;
const LONGEST_ANSWER_MS = 10_000;
/** A device may still answer for a moment before it restarts, and may restart between two questions. */
const LONGEST_RESTART_DELAY_MS = 8000;
const ROLLBACK_HINT =
  'The new one may be for another chip, or have crashed and been rolled back. `espctl monitor` shows the boot.';

export function isSameVersion(one: string | undefined, other: string | undefined): boolean {
  return one !== undefined && other !== undefined && compareVersions(one, other) === 'same';
}

export function isSameFirmware(one: Pick<Installed, 'version' | 'build'>, other: Installed): boolean {
  return one.version === other.version && one.build === other.build;
}

function hasChanged(before: Installed, after: Installed): boolean {
  return !isSameFirmware(before, after) || before.names[0] !== after.names[0];
}

/** Waits for the device to restart after an upload, and gives what it runs then. */
export async function awaitReturn(
  ota: Ota,
  before: Installed,
  context: DeviceContext,
  signal: AbortSignal,
): Promise<Installed> {
  context.need(signal, RETURN_MS);
  context.progress('Waiting for it to restart');
  const settledAt = performance.now() + LONGEST_RESTART_DELAY_MS;
  let answerMs = FIRST_ANSWER_MS;
  let latest: Installed | undefined;
  let fault: EspctlError | undefined;
  while (!signal.aborted) {
    try {
      await sleep(ASK_EVERY_MS, signal);
      latest = await withTimeout(answerMs, signal, (limited) => ota.inspect(limited));
      if (hasChanged(before, latest) || fault || performance.now() > settledAt) return latest;
    } catch (error) {
      if (signal.aborted) break;
      [latest, fault] = [undefined, toEspctlError(error)];
      if (EXIT_CODES[fault.code] === 4 || fault.code === 'WRONG_DEVICE') break;
      if (fault.code === 'TIMEOUT') answerMs = Math.min(answerMs * 2, LONGEST_ANSWER_MS);
    }
  }
  if (hasCode(signal.reason, 'INTERRUPTED')) throw signal.reason;
  if (latest) return latest;
  throw notBack(fault);
}

/** DHCP may have given the address to another board during the restart. */
export async function checkSameBoard(context: DeviceContext, signal: AbortSignal): Promise<void> {
  context.allow(signal, context.timeoutMs);
  await context.checkIdentity({ again: true }).catch((error: unknown) => {
    throw hasCode(error, 'WRONG_DEVICE') ? notBack(error) : error;
  });
}

function notBack(fault: EspctlError | undefined): EspctlError {
  if (fault?.code === 'WRONG_DEVICE') {
    return new EspctlError(
      fault.code,
      'The device accepted the image, but something else now answers at its address.',
      {
        hint: fault.hint,
        maybeApplied: true,
      },
    );
  }
  if (fault && EXIT_CODES[fault.code] !== 3) {
    return new EspctlError(fault.code, `It took the image, but cannot be read since. ${fault.message}`, {
      hint: 'If the new firmware has another key, password or protocol, adopt it again.',
      maybeApplied: true,
    });
  }
  return new EspctlError('TIMEOUT', 'It took the image, and did not come back.', {
    hint: 'It may have a new address: try `espctl discover`. If it does not boot, flash it over a cable.',
    maybeApplied: true,
  });
}

/** Gives nothing when the device shows the new firmware, and the reason when it cannot. Throws when it shows another. */
export function whyUnconfirmed(image: UpdateImage, before: Installed, after: Installed): string | undefined {
  const { version, build } = after;
  if (version === undefined && build === undefined) {
    return 'It took the image and is back, but its firmware tells no version.';
  }
  const isThatBuild = build !== undefined && image.mentions(build);
  if (hasChanged(before, after)) {
    const isNewBuild = isThatBuild && build !== before.build;
    if (isSameVersion(image.version, version) || isNewBuild) return undefined;
    if (image.version === undefined) {
      if (!hasFallenBack(image, before, after)) return undefined;
      throw new EspctlError('NOT_CONFIRMED', `It came back with the earlier ${version}, which this image is not.`, {
        hint: ROLLBACK_HINT,
      });
    }
    throw new EspctlError('NOT_CONFIRMED', `It came back with version ${version}, not with ${image.version}.`, {
      hint: 'Check that the manifest gives the version that its image reports.',
    });
  }
  if ((build === undefined || isThatBuild) && mayReport(image, version)) {
    return 'It took the image and is back, but reports the same as before, as this image would.';
  }
  throw new EspctlError(
    'NOT_CONFIRMED',
    `It took the image, but came back with its old firmware (${version ?? build}).`,
    {
      hint: ROLLBACK_HINT,
      maybeApplied: false,
    },
  );
}

/** A bootloader that cannot start the new image may start the factory app, which is a change too. */
function hasFallenBack(image: UpdateImage, before: Installed, { version }: Installed): boolean {
  if (version === undefined || before.version === undefined) return false;
  return compareVersions(version, before.version) === 'older' && !image.mentions(version) && !mayReport(image, version);
}

function mayReport(image: UpdateImage, version: string | undefined): boolean {
  if (version === undefined) return true;
  const stated = image.version ?? image.header.version;
  return stated === undefined ? image.mentions(version) : isSameVersion(stated, version);
}
