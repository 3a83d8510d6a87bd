import { badInput, EspctlError, hasCode } from '../../core/errors.js';
import { asObject, asString, type JsonObject, tryParseJson } from '../../core/json.js';
import { shorten } from '../../core/text.js';
import { compareVersions } from '../../core/version.js';
import { findChip } from '../../formats/image/chips.js';
import { unpack } from '../../formats/image/image.js';
import { encodeForm } from '../../protocols/http/multipart.js';
import { postImage, uploadRefused } from '../../protocols/ota/http.js';
import { beforeUpload, updateRefused } from '../../protocols/ota/upload.js';
import { type Ota, singleUpload, type Upload } from '../capabilities/ota.js';
import type { DeviceContext } from '../context.js';
import { wledOf } from './device.js';
import { type Build, buildIn } from './image.js';
import { isInfo, notWled } from './snapshot.js';

const PRODUCT = 'WLED';
/** From this version on, WLED refuses an image that is not labelled as its own variant. */
const CHECKS_IMAGES_SINCE = '0.15.2';

/** `arch` is `esp8266`, `esp32`, or a model such as `ESP32-D0WD-V3` or `ESP32-S3`. */
function chipOf(arch = ''): string | undefined {
  return findChip(/^esp(32-?[cshp][1-9]\d?|32|8266)/i.exec(arch)?.[0] ?? '');
}

/** The suffix names the SDK, which an update may change. */
const variantOf = (release: string): string => release.replace(/_V4$/, '');

function checkVariant(source: string, build: Build | undefined, info: JsonObject): void {
  const release = asString(info.release);
  if (release === undefined) return;
  if (build && variantOf(build.release) !== variantOf(release)) {
    throw badInput(
      `${source} is the build "${build.release}", but the device runs "${release}".`,
      `Use the file for ${release}, or add --allow-other-product to change the build.`,
    );
  }
  if (!build && ['same', 'newer'].includes(compareVersions(asString(info.ver) ?? '', CHECKS_IMAGES_SINCE))) {
    throw badInput(
      `${source} is not an image of WLED ${CHECKS_IMAGES_SINCE} or later, so the device would refuse it.`,
      'Add --allow-other-product to install it all the same.',
    );
  }
}

/** The heading and the text of WLED's message page. */
function messageIn(page: string): string | undefined {
  const [, heading, text] = /<h2>([^<]{1,100})<\/h2>([^<]{0,300})/.exec(page) ?? [];
  return heading && shorten(`${heading} ${text?.trim()}`.trim().replace(/\.$/, ''), 200);
}

export function open(context: DeviceContext): Ota {
  const { client } = context.shared(wledOf);
  let running: JsonObject = {};

  async function checkUnlocked(signal: AbortSignal): Promise<void> {
    // Damaged settings are no reason to stop, since an update may be the fix.
    const settings = asObject(tryParseJson((await client.request({ path: '/json/cfg', signal })).body));
    if (asObject(settings.ota).lock !== true) return client.unlock(signal);
    throw new EspctlError('DENIED', 'The OTA lock of the device is set.', {
      hint: 'Store its password with `espctl device set --ota-password-file`, then run `espctl config set ota.lock=false`.',
    });
  }

  async function send({ bytes, allowOtherProduct }: Upload, signal: AbortSignal): Promise<void> {
    await beforeUpload(context.step(signal, context.timeoutMs, checkUnlocked));
    const file = { field: 'update', name: 'firmware.bin', bytes };
    const { body, contentType } = await encodeForm(file, allowOtherProduct ? { skipValidation: '1' } : {});
    const reply = await client
      .withPin(() => postImage(client.http, '/update', body, context, signal, contentType), signal)
      .catch((error: unknown) => {
        if (!hasCode(error, 'AUTH_REQUIRED')) throw error;
        const reason = 'it has a settings PIN, or accepts updates only from its own subnet';
        throw updateRefused(reason, `${error.hint} Or update from a computer in its subnet.`, 'AUTH_REQUIRED');
      });
    // A refusal may have the status 200 too.
    const page = reply.body.toString();
    if (reply.status === 200 && page.includes('Update successful!')) return;
    const message = messageIn(page);
    throw message ? updateRefused(message) : uploadRefused(reply);
  }

  return {
    async inspect(signal) {
      const info = await client.get('/json/info', signal);
      if (!isInfo(info)) throw notWled();
      running = info;
      return { names: [PRODUCT], version: asString(info.ver), chip: chipOf(asString(info.arch)) };
    },
    plan(file, installed) {
      const upload = singleUpload((upload) => ({
        description: `POST ${client.http.baseUrl}/update`,
        send: (signal) => send(upload, signal),
      }))(file, installed);
      const build = buildIn(unpack(file.bytes, file.source));
      return {
        firmware: build ? { ...file, name: PRODUCT, version: build.version } : file,
        async steps(options) {
          if (!options.allowOtherProduct) checkVariant(file.source, build, running);
          return upload.steps(options);
        },
      };
    },
  };
}
