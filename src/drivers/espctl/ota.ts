import { hostOf, hostPort } from '../../core/address.js';
import { EspctlError } from '../../core/errors.js';
import { asNumber, asObject, asString, type JsonObject, tryParseJson } from '../../core/json.js';
import { ROLLBACK_MS, uploadToEsphome } from '../../protocols/ota/esphome.js';
import { postImage } from '../../protocols/ota/http.js';
import { usualPort } from '../../protocols/ota/upload.js';
import { type Ota, singleUpload, type UpdateStep, type Upload, withFallback } from '../capabilities/ota.js';
import { type DeviceContext, httpOf } from '../context.js';
import { installedIn } from '../oxrs/ota.js';
import { expectAccepted } from './client.js';
import { hasFeature } from './features.js';

function overRest(context: DeviceContext, { bytes, force }: Upload): UpdateStep {
  const http = context.shared(httpOf);
  const path = force ? '/api/ota?force=true' : '/api/ota';
  return {
    description: `POST ${http.baseUrl}${path}`,
    send: async (signal) => void expectAccepted(await postImage(http, path, bytes, context, signal)),
  };
}

function natively(context: DeviceContext, host: string, port: number, { bytes }: Upload): UpdateStep {
  const { password, otaPassword } = context.secrets;
  return {
    description: `ESPHome OTA to ${hostPort(host, port)}`,
    send: (signal) => uploadToEsphome({ host, port, password: password ?? otaPassword }, bytes, context, signal),
  };
}

/** The firmware also refuses the native login while it vetoes a restart. REST then reports the real reason. */
const isBeforeImage = (error: unknown): boolean =>
  error instanceof EspctlError && error.maybeApplied === false && error.code !== 'INTERRUPTED';

export function open(context: DeviceContext): Ota {
  const http = context.shared(httpOf);
  /** The `espctl` object of the latest adopt payload. The first release has no `otaPort` or `restartVeto` in it. */
  let reported: JsonObject = {};
  return {
    async inspect(signal) {
      const reply = await http.request({ path: '/api/adopt', signal });
      const installed = installedIn(reply);
      reported = asObject(asObject(tryParseJson(reply.body)).espctl);
      return { ...installed, bootId: reported.bootId?.toString(), rollbackMs: ROLLBACK_MS };
    },

    plan: singleUpload((upload) => {
      const { via, chip, force } = upload;
      const veto = asString(reported.restartVeto);
      if (veto !== undefined && !force) {
        throw new EspctlError('UNSAFE', `The device refuses to restart: ${veto}.`, {
          hint: 'Wait until that is over, or add --force.',
        });
      }
      const url = new URL(http.baseUrl);
      const port = upload.port ?? asNumber(reported.otaPort) ?? usualPort(chip);
      const [native, rest] = [natively(context, hostOf(url), port, upload), overRest(context, upload)];
      // Behind a proxy or a forwarded port, the OTA port of that host may lead to another board.
      const isDirect = url.href === `http://${url.hostname}/`;
      const prefersNative = chip !== 'HOST' && veto === undefined && (isDirect || upload.port !== undefined);
      if (via ? via === 'web' : !prefersNative) return rest;
      if (hasFeature('smoke')(context.device)) {
        context.warn('The device does not read its alarm inputs during a native upload. With --via web it does.');
      }
      return via ? native : withFallback(native, rest, isBeforeImage);
    }),
  };
}
