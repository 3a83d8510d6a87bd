import { hostOf, hostPort } from '../../core/address.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { compareVersions } from '../../core/version.js';
import { noEncryption, uploadToEsphome } from '../../protocols/ota/esphome.js';
import { postUpdateForm } from '../../protocols/ota/http.js';
import { beforeTheImage, usualPort } from '../../protocols/ota/upload.js';
import type { Installed, Ota, Transfer, Upload } from '../capabilities/ota.js';
import { httpOf, type Link } from '../link.js';
import { askBroker, askNativeApi } from './installed.js';

const FIRST_WITH_ROLLBACK = '2026.1.0';

function overWeb(link: Link, { bytes }: Upload): Transfer {
  const http = link.shared(httpOf);
  return {
    route: `POST ${http.baseUrl}/update`,
    async send() {
      await beforeTheImage(touchWebServer(link, link.signal));
      await postUpdateForm(http, bytes, /^Update Successful/, link);
    },
  };
}

/** Shows that the web server is there, and settles its login. It tells nothing about the firmware. */
async function touchWebServer(link: Link, signal: AbortSignal): Promise<Installed> {
  (await link.shared(httpOf).open({ path: '/', signal })).close();
  return { names: [] };
}

function natively(link: Link, host: string, { bytes, chip, port = usualPort(chip), allowPlaintext }: Upload): Transfer {
  const { key, otaPassword: password } = link.secrets;
  return {
    route: `ESPHome OTA to ${hostPort(host, port)}`,
    send: () => uploadToEsphome({ host, port, key, password, allowPlaintext }, bytes, link),
  };
}

/** UNREACHABLE means that no connection came about, so nothing can arrive twice. */
function withFallback(first: Transfer, second: Transfer): Transfer {
  return {
    route: `${first.route}, or else ${second.route}`,
    send: () =>
      first.send().catch((error: unknown) => (hasCode(error, 'UNREACHABLE') ? second.send() : Promise.reject(error))),
  };
}

/** A node that does not report its version of ESPHome may be a current one. */
function withRollback(installed: Installed): Installed {
  const { esphomeVersion = FIRST_WITH_ROLLBACK } = installed;
  return { ...installed, hasRollback: compareVersions(esphomeVersion, FIRST_WITH_ROLLBACK) !== 'older' };
}

export function open(link: Link): Ota {
  const { api, http, mqtt } = link.device.routes;
  let host = api?.host ?? (http && hostOf(new URL(http.url)));
  return {
    async inspect(signal) {
      if (api) return withRollback(await askNativeApi(api, link, signal));
      if (!mqtt) return withRollback(await touchWebServer(link, signal));
      const { ip, ...installed } = await askBroker(mqtt.name, link, signal);
      host = ip ?? host;
      return withRollback(installed);
    },

    async prepare(upload) {
      const wouldExpose = link.secrets.key !== undefined && !upload.allowPlaintext && !http?.url.startsWith('https:');
      if (upload.via === 'web') {
        if (wouldExpose && api) throw noEncryption();
        return overWeb(link, upload);
      }
      if (host === undefined) {
        throw new EspctlError('UNSUPPORTED', 'It does not tell its address.', { hint: 'Adopt it by its address.' });
      }
      const native = natively(link, host, upload);
      return http && upload.via === undefined && !wouldExpose ? withFallback(native, overWeb(link, upload)) : native;
    },
  };
}
