import { withTimeout } from '../../core/async.js';
import { badInput, hasCode } from '../../core/errors.js';
import { asNumber } from '../../core/json.js';
import { formatBytes } from '../../core/limits.js';
import { findChip } from '../../formats/image/chips.js';
import { unpack } from '../../formats/image/image.js';
import { expectSuccess } from '../../protocols/http/reply.js';
import { updateRefused } from '../../protocols/ota/upload.js';
import type { Installed, Ota, UpdateFile, UpdateStep } from '../capabilities/ota.js';
import type { DeviceContext } from '../context.js';
import { clientOf, webOf } from './device.js';
import { factsOf } from './facts.js';
import { checkUpgradePath, fileNameOf, toFirmware } from './image.js';
import { field } from './reply.js';
import { buildOf, isAtLeast, isInterim, type Status, textIn } from './status.js';
import { upload } from './upload.js';

const SECTOR_BYTES = 4096;
const READS_GZIP = '8.2.0';
/** The button of the upload page calls this where the upload must go through safeboot. */
const SAFEBOOT_BUTTON = 'upl(this)';
const INTO_SAFEBOOT = '/u4?u4=fct&api=';
const MINIMAL_NAMES = ['tasmota-minimal.bin.gz', 'tasmota-minimal.bin'];

const bytesIn = ({ StatusMEM }: Status, key: string): number | undefined => {
  const kilobytes = asNumber(field(StatusMEM, key));
  return kilobytes === undefined ? undefined : kilobytes * 1024;
};

/** Reads `ESP8285N08`, `ESP32-D0WD-V3 v3.1` or `ESP32-C3 v0.4`. Releases that report no chip ran only on the ESP8266. */
export function chipOf({ StatusFWR }: Status): string {
  const hardware = textIn(StatusFWR, 'Hardware') ?? '';
  if (!hardware.startsWith('ESP32')) return hardware.startsWith('ESP868') ? 'ESP32-C3' : 'ESP8266';
  return findChip(/^ESP32-[CHPS]\d+/.exec(hardware)?.[0] ?? '') ?? 'ESP32';
}

export function installedIn(status: Status): Installed {
  const [chip, free] = [chipOf(status), bytesIn(status, 'Free')];
  return {
    names: ['Tasmota'],
    version: buildOf(status).version,
    build: textIn(status.StatusFWR, 'BuildDateTime'),
    chip,
    ...(chip === 'ESP8266' && free !== undefined && { roomBytes: free - SECTOR_BYTES }),
    ...(isInterim(status) && { isInterim: true }),
  };
}

async function minimalBeside(file: UpdateFile): Promise<UpdateFile> {
  for (const name of MINIMAL_NAMES) {
    try {
      return await file.sibling(name);
    } catch (error) {
      if (!hasCode(error, 'BAD_INPUT', 'REFUSED')) throw error;
    }
  }
  throw badInput(
    `${file.source} fits only after the minimal build, and there is no valid ${MINIMAL_NAMES[0]} beside it.`,
    'Put the minimal build of the same release into the same folder.',
  );
}

export function open(context: DeviceContext, lifetime: AbortSignal): Ota {
  const client = context.shared(clientOf);
  const web = context.shared(webOf);
  let status: Status = {};

  function uploading(file: UpdateFile, bytes: Buffer): UpdateStep {
    return {
      description: `POST ${web.url}/u2: ${file.source} (${formatBytes(bytes.length)}, MD5 ${file.md5})`,
      send: (signal) => upload(context, 'firmware', { name: 'firmware.bin', bytes }, signal),
    };
  }

  /** An image is written beside the running one, so a large one fits only beside the minimal build. */
  async function stepsOnEsp8266(
    file: UpdateFile,
    { roomBytes = Number.POSITIVE_INFINITY }: Installed,
  ): Promise<UpdateStep[]> {
    const sendable = ({ bytes, source }: UpdateFile): Buffer =>
      isAtLeast(status, READS_GZIP) ? bytes : unpack(bytes, source);
    const tooLarge = ({ source }: UpdateFile, size: number, room: number): Error =>
      badInput(
        `${source} is ${formatBytes(size - room)} too large: the device has room for ${formatBytes(room)}.`,
        'Use a gzipped or a smaller build, such as tasmota-lite.bin.gz.',
      );
    const full = sendable(file);
    if (full.length <= roomBytes) return [uploading(file, full)];
    if (isInterim(status)) throw tooLarge(file, full.length, roomBytes);

    const minimal = await minimalBeside(file);
    const first = sendable(minimal);
    if (minimal.chip !== 'ESP8266') throw badInput(`${minimal.source} is not for an ESP8266.`);
    if (first.length > roomBytes) throw tooLarge(minimal, first.length, roomBytes);
    const roomThen = roomBytes + (bytesIn(status, 'ProgramSize') ?? 0) - unpack(minimal.bytes, minimal.source).length;
    if (full.length > roomThen) throw tooLarge(file, full.length, roomThen);
    return [{ ...uploading(minimal, first), isDone: (now) => now.isInterim === true }, uploading(file, full)];
  }

  /** With safeboot there is one partition for the application, which only safeboot can write. */
  async function stepsOnEsp32(file: UpdateFile): Promise<UpdateStep[]> {
    const page = await withTimeout(context.timeoutMs, lifetime, (signal) => web.request({ path: '/up', signal }));
    if (!expectSuccess(page).body.includes(SAFEBOOT_BUTTON)) return [uploading(file, file.bytes)];
    const intoSafeboot: UpdateStep = {
      description: `GET ${web.url}${INTO_SAFEBOOT}, a restart into safeboot`,
      async send(signal) {
        const answer = expectSuccess(await web.request({ path: INTO_SAFEBOOT, signal })).body.toString();
        if (answer.trim() === 'none') throw updateRefused('it has no safeboot partition', 'Flash it over a cable.');
      },
      isDone: (now) => now.isInterim === true,
    };
    return [intoSafeboot, uploading(file, file.bytes)];
  }

  /** A build with other features starts, but loses the sensors or the display that this one drives. */
  function warnOfOtherVariant(file: UpdateFile): void {
    const { variant = 'tasmota' } = factsOf(context.device);
    if (/^(tasmota|sonoff)(32\w*)?$/.test(variant) || fileNameOf(file).toLowerCase().includes(variant.toLowerCase()))
      return;
    context.warn(`The device runs the "${variant}" build, and the name ${fileNameOf(file)} suggests another.`);
  }

  return {
    async inspect(signal) {
      status = await client.inspect(signal);
      return installedIn(status);
    },

    plan(file, installed) {
      const firmware = toFirmware(file);
      const { version, chip } = installed;
      return {
        firmware,
        async steps() {
          const isTasmota = firmware.name === 'Tasmota';
          if (isTasmota && chip === 'ESP8266' && version !== undefined) checkUpgradePath(version, firmware);
          if (isTasmota) warnOfOtherVariant(file);
          return chip === 'ESP8266' ? stepsOnEsp8266(file, installed) : stepsOnEsp32(file);
        },
      };
    },
  };
}
