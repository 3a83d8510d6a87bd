import { asArray, asObject, type JsonObject, tryParseJson } from '../../core/json.js';
import type { Light, Lights } from '../capabilities/light.js';
import type { DeviceContext } from '../context.js';
import { oxrsOf } from './client.js';
import { factsOf } from './facts.js';
import { ledControllerLight } from './led-controller.js';
import { lightStripLight } from './light-strip.js';
import { orError } from './or-error.js';
import { topicsOf } from './topics.js';

/** The two light firmwares have only this in common: their config lists the strips. */
export function open(context: DeviceContext): Lights {
  const key = factsOf(context.device).settings.includes('channels') ? 'channels' : 'strips';
  const lightFor = key === 'channels' ? ledControllerLight : lightStripLight;
  return {
    async list(signal: AbortSignal): Promise<Light[]> {
      const strips = await configuredStrips(context, key, signal);
      if (strips.length > 0) return strips.map((strip) => lightFor(context, strip));
      context.warn(
        `No strip is configured, so the first is assumed. If it stays dark, set "${key}" with \`espctl config\`.`,
      );
      return [lightFor(context, await firstStrip(context, key, signal))];
    },
  };
}

/** From the stored config, or else from one that is retained on the broker. */
async function configuredStrips(context: DeviceContext, key: string, signal: AbortSignal): Promise<JsonObject[]> {
  const client = context.shared(oxrsOf);
  const stripsIn = (config: JsonObject): JsonObject[] =>
    asArray(config[key])
      .map(asObject)
      .filter(({ strip }) => Number.isInteger(strip));
  const stored = client.hasHttp ? stripsIn(await client.storedConfig(signal)) : [];
  if (stored.length > 0 || !context.device.routes.mqtt) return stored;
  const asking = client.retained(topicsOf(context.device).config, signal);
  const retained = await (client.hasHttp ? orError(asking, signal) : asking);
  return Buffer.isBuffer(retained) ? stripsIn(asObject(tryParseJson(retained))) : [];
}

async function firstStrip(context: DeviceContext, key: string, signal: AbortSignal): Promise<JsonObject> {
  const { configSchema } = await context.shared(oxrsOf).adoptPayload(signal);
  const fields = asObject(asObject(asObject(asObject(configSchema.properties)[key]).items).properties);
  return { strip: 1, ...(fields.controller !== undefined && { controller: 1 }) };
}
