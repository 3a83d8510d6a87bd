import { hostOf, hostPort } from '../../core/address.js';
import { EspctlError } from '../../core/errors.js';
import { asNumber, asObject, asString, type JsonObject, tryParseJson } from '../../core/json.js';
import { uploadToEsphome } from '../../protocols/ota/esphome.js';
import { postImage } from '../../protocols/ota/http.js';
import { usualPort } from '../../protocols/ota/upload.js';
import type { Ota, Transfer, Upload } from '../capabilities/ota.js';
import { httpOf, type Link } from '../link.js';
import { installedIn } from '../oxrs/ota.js';
import { expectAccepted } from './client.js';

function overRest(link: Link, { bytes, force }: Upload): Transfer {
  const http = link.shared(httpOf);
  const path = force ? '/api/ota?force=true' : '/api/ota';
  return {
    route: `POST ${http.baseUrl}${path}`,
    send: async () => void expectAccepted(await postImage(http, path, bytes, link)),
  };
}

function natively(link: Link, host: string, port: number, { bytes }: Upload): Transfer {
  const { password, otaPassword } = link.secrets;
  return {
    route: `ESPHome OTA to ${hostPort(host, port)}`,
    send: () => uploadToEsphome({ host, port, password: password ?? otaPassword }, bytes, link),
  };
}

/** The firmware also refuses the native login while it vetoes a restart. REST then reports the real reason. */
function withFallback(native: Transfer, rest: Transfer): Transfer {
  return {
    route: `${native.route}, or else ${rest.route}`,
    send: () =>
      native.send().catch((error: unknown) => {
        const isBeforeImage = error instanceof EspctlError && error.maybeApplied === false;
        return isBeforeImage && error.code !== 'INTERRUPTED' ? rest.send() : Promise.reject(error);
      }),
  };
}

export function open(link: Link): Ota {
  const http = link.shared(httpOf);
  /** The `espctl` object of the latest adopt payload. The first release has no `otaPort` or `restartVeto` in it. */
  let reported: JsonObject = {};
  return {
    async inspect(signal) {
      const reply = await http.request({ path: '/api/adopt', signal });
      const installed = installedIn(reply);
      reported = asObject(asObject(tryParseJson(reply.body)).espctl);
      return { ...installed, bootId: reported.bootId?.toString(), hasRollback: true };
    },

    async prepare(upload) {
      const { via, chip, force } = upload;
      const veto = asString(reported.restartVeto);
      if (veto !== undefined && !force) {
        throw new EspctlError('UNSAFE', `The device refuses to restart: ${veto}.`, {
          hint: 'Wait until that is over, or add --force.',
        });
      }
      const url = new URL(http.baseUrl);
      const port = upload.port ?? asNumber(reported.otaPort) ?? usualPort(chip);
      const [native, rest] = [natively(link, hostOf(url), port, upload), overRest(link, upload)];
      if (via) return via === 'native' ? native : rest;
      // Behind a proxy or a forwarded port, the OTA port of that host may lead to another board.
      const isDirect = url.href === `http://${url.hostname}/`;
      const prefersNative = chip !== 'HOST' && veto === undefined && (isDirect || upload.port !== undefined);
      return prefersNative ? withFallback(native, rest) : rest;
    },
  };
}
