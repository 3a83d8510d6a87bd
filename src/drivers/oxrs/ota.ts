import { EspctlError } from '../../core/errors.js';
import { asNumber, asObject, asString, type JsonObject } from '../../core/json.js';
import { findChip } from '../../formats/image/chips.js';
import { describeReply, expectJson, type HttpReply } from '../../protocols/http/reply.js';
import { postImage, uploadRefused } from '../../protocols/ota/http.js';
import { type Installed, type Ota, singleUpload } from '../capabilities/ota.js';
import { type DeviceContext, httpOf } from '../context.js';
import { factsOf } from './facts.js';
import { readAdoptPayload } from './payload.js';

/** No field names the chip, but only an ESP32 reports its largest free block, and only a Rack32 has this display. */
function chipOf(
  { heapUsedBytes, heapMaxAllocBytes }: JsonObject,
  configSchema: JsonObject,
): Pick<Installed, 'chip' | 'chipLine' | 'usualChip'> {
  const isRack32 = 'eventDisplaySeconds' in asObject(configSchema.properties);
  if (heapMaxAllocBytes !== undefined) return { chipLine: 'ESP32', ...(isRack32 && { usualChip: 'ESP32' }) };
  return heapUsedBytes === undefined ? {} : { chip: 'ESP8266' };
}

/** Reads the reply to `GET /adopt`. Only the bundled firmware reports its build, and names a chip as its hardware. */
export function installedIn(reply: HttpReply): Installed {
  const payload = readAdoptPayload(expectJson(reply));
  if (!payload) throw new EspctlError('BAD_REPLY', `${reply.url} answered ${describeReply(reply)}, and no firmware.`);
  const { build, hardware } = asObject(payload.raw.firmware);
  const system = asObject(payload.raw.system);
  const chip = hardware === 'HOST' ? hardware : findChip(asString(hardware) ?? '');
  return {
    names: [payload.firmware.name, payload.shortName].filter((name) => typeof name === 'string'),
    version: payload.firmware.version ?? undefined,
    build: asString(build),
    roomBytes: asNumber(system.sketchSpaceTotalBytes) || undefined,
    ...(chip ? { chip } : chipOf(system, payload.configSchema)),
  };
}

export function open(context: DeviceContext): Ota {
  const http = context.shared(httpOf);
  const prefix = (): string => factsOf(context.device).apiPrefix ?? '/api';
  return {
    async inspect(signal) {
      // An update may add or remove the prefix.
      for (const apiPrefix of prefix() === '' ? ['', '/api'] : ['/api', '']) {
        const reply = await http.request({ path: `${apiPrefix}/adopt`, signal });
        if (reply.status === 404) continue;
        const installed = installedIn(reply);
        context.remember({ facts: { apiPrefix } });
        return installed;
      }
      // The earliest firmware cannot describe itself.
      expectJson(await http.request({ path: '/mqtt', signal }));
      return { names: [] };
    },

    plan: singleUpload(({ bytes }) => {
      const path = `${prefix()}/ota`;
      return {
        description: `POST ${http.baseUrl}${path}`,
        async send(signal) {
          let reply = await postImage(http, path, bytes, context, signal);
          // API 2.0 moved every route but this one.
          if (reply.status === 404 && path !== '/ota') reply = await postImage(http, '/ota', bytes, context, signal);
          const isAccepted = reply.status === 204 || (reply.status === 200 && /^(ok)?$/i.test(`${reply.body}`.trim()));
          if (!isAccepted) throw uploadRefused(reply);
        },
      };
    }),
  };
}
