import { badInput } from '../../core/errors.js';
import { compareVersions } from '../../core/version.js';
import { words } from '../../formats/image/bytes.js';
import { unpack } from '../../formats/image/image.js';
import type { Firmware, UpdateFile } from '../capabilities/ota.js';
import { versionAt } from './dump.js';

// What an image file says about the Tasmota in it.

/** An ESP8266 must run each of these in turn, since each converts the settings of the one before. */
const UPGRADE_PATH = ['5.14.0', '6.7.1', '7.2.0', '8.5.1', '9.1.0'];
/** The version stands between these. Later releases put all ones there. */
const [MARKER_START, MARKER_END] = [words(0x5aa55aa5), words(0xa55aa55a)];
const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');

export const fileNameOf = ({ source }: Firmware): string => source.replace(/^.*[\\/]/, '');

function markedVersion(plain: Buffer): string | undefined {
  for (let at = plain.indexOf(MARKER_START); at >= 0; at = plain.indexOf(MARKER_START, at + 1)) {
    const isMarker = plain.subarray(at + 8, at + 12).equals(MARKER_END);
    if (isMarker && plain[at + 7] !== 0xff) return versionAt(plain, at + 4);
  }
  return undefined;
}

/** Tasmota reports `2026-10-16T07:29:08`, which it makes from the compiler's `Oct 16 2026` and `07:29:08`. */
function holdsBuildTime(file: UpdateFile, build: string): boolean {
  const [, year, month, day, time] = /^(\d{4})\D(\d\d)\D(\d\d)\D(\d\d:\d\d:\d\d)$/.exec(build) ?? [];
  if (time === undefined) return false;
  return (
    file.mentions(`${MONTHS[Number(month) - 1]} ${String(Number(day)).padStart(2)} ${year}`) && file.mentions(time)
  );
}

/** Labels an image. Its version is in no text, but may be in a marker, a manifest or its path, as in `release-9.1.0/`. */
export function toFirmware(file: UpdateFile): Firmware {
  const { source, bytes, chip } = file;
  if (!chip) throw badInput(`${source} is a ZIP archive, not an image.`, 'Unpack it first.');
  if (/-(minimal|safeboot)\b/.test(fileNameOf(file))) {
    throw badInput(
      `${source} serves only to install a full build.`,
      'Give the full build. espctl goes through this one if it must.',
    );
  }
  const plain = unpack(bytes, source);
  const isTasmota = /tasmota|sonoff/i.test(plain.toString('latin1'));
  const inPath = [...source.matchAll(/(?:release|tasmota\w*)[-_]v?(\d{1,2}\.\d{1,2}\.\d{1,2})(?!\.?\d)/gi)].at(-1)?.[1];
  return {
    ...file,
    name: isTasmota ? 'Tasmota' : (file.name ?? 'other firmware'),
    version: file.version ?? markedVersion(plain),
    // The header of an ESP32 image may have the version of the framework.
    header: { version: inPath },
    mentions: (text) => holdsBuildTime(file, text) || file.mentions(text),
  };
}

const minorOf = (version: string): string => version.split('.').slice(0, 2).join('.');
const isAfter = (one: string, other: string): boolean => compareVersions(minorOf(one), minorOf(other)) === 'newer';

/** Refuses an update that skips a release on the upgrade path. */
export function checkUpgradePath(installed: string, { source, version, header }: Firmware): void {
  const remaining = UPGRADE_PATH.filter((stop) => isAfter(stop, installed));
  const [next] = remaining;
  const offered = version ?? header.version;
  if (next === undefined || (offered !== undefined && !isAfter(offered, next))) return;
  throw badInput(
    offered === undefined
      ? `Tasmota ${installed} must be updated to ${next} first, and espctl cannot tell the version of ${source}.`
      : `Tasmota ${installed} cannot be updated straight to ${offered}: it would lose its settings.`,
    `Install a full build of ${remaining.join(', then ')} first. The version can be in the file's name, as in tasmota-${next}.bin.`,
  );
}
