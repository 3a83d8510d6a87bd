import { hostOf, hostPort } from '../../core/address.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { compareVersions } from '../../core/version.js';
import { noEncryption, uploadToEsphome } from '../../protocols/ota/esphome.js';
import { postUpdateForm } from '../../protocols/ota/http.js';
import { beforeTheImage, usualPort } from '../../protocols/ota/upload.js';
import type { Installed, Ota, Transfer, Upload } from '../capabilities/ota.js';
import { type DeviceContext, httpOf } from '../context.js';
import { askBroker, askNativeApi } from './installed.js';

const FIRST_WITH_ROLLBACK = '2026.1.0';

function overWeb(context: DeviceContext, { bytes }: Upload): Transfer {
  const http = context.shared(httpOf);
  return {
    route: `POST ${http.baseUrl}/update`,
    async send(signal) {
      await beforeTheImage(touchWebServer(context, signal));
      await postUpdateForm(http, bytes, /^Update Successful/, context, signal);
    },
  };
}

/** Shows that the web server is there, and settles its login. It tells nothing about the firmware. */
async function touchWebServer(context: DeviceContext, signal: AbortSignal): Promise<Installed> {
  (await context.shared(httpOf).open({ path: '/', signal })).close();
  return { names: [] };
}

function natively(
  context: DeviceContext,
  host: string,
  { bytes, chip, port = usualPort(chip), allowPlaintext }: Upload,
): Transfer {
  const { key, otaPassword: password } = context.secrets;
  return {
    route: `ESPHome OTA to ${hostPort(host, port)}`,
    send: (signal) => uploadToEsphome({ host, port, key, password, allowPlaintext }, bytes, context, signal),
  };
}

/** UNREACHABLE means that no connection came about, so nothing can arrive twice. */
function withFallback(first: Transfer, second: Transfer): Transfer {
  return {
    route: `${first.route}, or else ${second.route}`,
    send: (signal) =>
      first
        .send(signal)
        .catch((error: unknown) => (hasCode(error, 'UNREACHABLE') ? second.send(signal) : Promise.reject(error))),
  };
}

/** A node that does not report its version of ESPHome may be a current one. */
function withRollback(installed: Installed): Installed {
  const { esphomeVersion = FIRST_WITH_ROLLBACK } = installed;
  return { ...installed, hasRollback: compareVersions(esphomeVersion, FIRST_WITH_ROLLBACK) !== 'older' };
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

    async prepare(upload) {
      const wouldExpose =
        context.secrets.key !== undefined && !upload.allowPlaintext && !http?.url.startsWith('https:');
      if (upload.via === 'web') {
        if (wouldExpose && api) throw noEncryption();
        return overWeb(context, upload);
      }
      if (host === undefined) {
        throw new EspctlError('UNSUPPORTED', 'It does not tell its address.', { hint: 'Adopt it by its address.' });
      }
      const native = natively(context, host, upload);
      return http && upload.via === undefined && !wouldExpose ? withFallback(native, overWeb(context, upload)) : native;
    },
  };
}
