import { hostOf, hostPort } from '../../core/address.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { compareVersions } from '../../core/version.js';
import { noEncryption, ROLLBACK_MS, uploadToEsphome } from '../../protocols/ota/esphome.js';
import { postUpdateForm } from '../../protocols/ota/http.js';
import { beforeUpload, usualPort } from '../../protocols/ota/upload.js';
import {
  type Installed,
  type Ota,
  singleUpload,
  type UpdateStep,
  type Upload,
  withFallback,
} from '../capabilities/ota.js';
import { type DeviceContext, httpOf } from '../context.js';
import { askBroker, askNativeApi } from './installed.js';

const FIRST_WITH_ROLLBACK = '2026.1.0';

function overWeb(context: DeviceContext, { bytes }: Upload): UpdateStep {
  const http = context.shared(httpOf);
  return {
    description: `POST ${http.baseUrl}/update`,
    async send(signal) {
      await beforeUpload(touchWebServer(context, signal));
      await postUpdateForm(http, bytes, /^Update Successful/, context, signal);
    },
  };
}

/** Checks that the web server answers, and logs in. It reports nothing about the firmware. */
async function touchWebServer(context: DeviceContext, signal: AbortSignal): Promise<Installed> {
  (await context.shared(httpOf).open({ path: '/', signal })).close();
  return { names: [] };
}

/** A node that does not report its version of ESPHome may be a current one. */
function withRollback({
  esphomeVersion = FIRST_WITH_ROLLBACK,
  ...installed
}: Installed & { esphomeVersion?: string }): Installed {
  const isOlder = compareVersions(esphomeVersion, FIRST_WITH_ROLLBACK) === 'older';
  return isOlder ? installed : { ...installed, rollbackMs: ROLLBACK_MS };
}

export function open(context: DeviceContext): Ota {
  const { api, http, mqtt } = context.device.routes;
  let host = api?.host ?? (http && hostOf(new URL(http.url)));
  return {
    async inspect(signal) {
      if (api) return withRollback(await askNativeApi(api, context, signal));
      if (!mqtt) return withRollback(await touchWebServer(context, signal));
      const { ip, ...installed } = await askBroker(mqtt.name, context, signal);
      host = ip ?? host;
      return withRollback(installed);
    },

    plan: singleUpload((upload) => {
      const { bytes, chip, port = usualPort(chip), allowPlaintext } = upload;
      const { key, otaPassword: password } = context.secrets;
      const wouldExpose = key !== undefined && !allowPlaintext && !http?.url.startsWith('https:');
      if (upload.via === 'web') {
        if (wouldExpose && api) throw noEncryption();
        return overWeb(context, upload);
      }
      if (host === undefined) {
        throw new EspctlError('UNSUPPORTED', 'The device reports no address.', { hint: 'Adopt it by its address.' });
      }
      const target = { host, port, key, password, allowPlaintext };
      const native: UpdateStep = {
        description: `ESPHome OTA to ${hostPort(host, port)}`,
        send: (signal) => uploadToEsphome(target, bytes, context, signal),
      };
      if (!http || upload.via || wouldExpose) return native;
      return withFallback(native, overWeb(context, upload), (error) => hasCode(error, 'UNREACHABLE'));
    }),
  };
}
