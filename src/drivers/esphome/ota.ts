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
function withRollback(installed: Installed): Installed {
  const isOlder = compareVersions(installed.esphomeVersion ?? FIRST_WITH_ROLLBACK, FIRST_WITH_ROLLBACK) === 'older';
  return isOlder ? installed : { ...installed, rollbackMs: ROLLBACK_MS };
}

/** The password or port in a YAML file applies only once it is installed, so the node may have an earlier one. */
function overNative(context: DeviceContext, host: string, upload: Upload): UpdateStep {
  const { bytes, chip, allowPlaintext, logins = [{ otaPassword: context.secrets.otaPassword }] } = upload;
  const targets = logins.map((login) => ({
    host,
    port: upload.port ?? login.otaPort ?? usualPort(chip),
    key: context.secrets.key,
    password: login.otaPassword,
    allowPlaintext,
  }));
  const distinct = new Map(targets.map((target) => [`${target.port} ${target.password}`, target]));
  return {
    description: `ESPHome OTA to ${hostPort(host, targets[0]?.port)}`,
    async send(signal) {
      const errors: EspctlError[] = [];
      for (const target of distinct.values()) {
        try {
          return await uploadToEsphome(target, bytes, context, signal);
        } catch (error) {
          if (!hasCode(error, 'AUTH_REQUIRED', 'AUTH_FAILED', 'UNREACHABLE') || error.maybeApplied) throw error;
          errors.push(error);
        }
      }
      throw errors.find(({ code }) => code !== 'UNREACHABLE') ?? errors[0];
    },
  };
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
      const wouldExpose =
        context.secrets.key !== undefined && !upload.allowPlaintext && !http?.url.startsWith('https:');
      if (upload.via === 'web') {
        if (wouldExpose && api) throw noEncryption();
        return overWeb(context, upload);
      }
      if (host === undefined) {
        throw new EspctlError('UNSUPPORTED', 'The device reports no address.', { hint: 'Adopt it by its address.' });
      }
      const native = overNative(context, host, upload);
      if (!http || upload.via || wouldExpose) return native;
      return withFallback(native, overWeb(context, upload), (error) => hasCode(error, 'UNREACHABLE'));
    }),
  };
}
