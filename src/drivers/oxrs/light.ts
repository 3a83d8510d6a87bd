import { asArray, asObject, type JsonObject, tryParseJson } from '../../core/json.js';
import type { Light, Lights } from '../capabilities/light.js';
import type { Link } from '../link.js';
import { oxrsOf } from './client.js';
import { factsOf } from './facts.js';
import { ledControllerLight } from './led-controller.js';
import { lightStripLight } from './light-strip.js';
import { unlessRefused } from './refusal.js';
import { topicsOf } from './topics.js';

/** The two light firmwares have only this in common: their config lists the strips. */
export function open(link: Link): Lights {
  const key = factsOf(link.device).settings.includes('channels') ? 'channels' : 'strips';
  const lightFor = key === 'channels' ? ledControllerLight : lightStripLight;
  return {
    async list(): Promise<Light[]> {
      const strips = await configuredStrips(link, key);
      if (strips.length > 0) return strips.map((strip) => lightFor(link, strip));
      link.warn(
        `No strip is configured, so the first is assumed. If it stays dark, set "${key}" with \`espctl config\`.`,
      );
      return [lightFor(link, await firstStrip(link, key))];
    },
  };
}

/** From the stored config, or else from one that is retained on the broker. */
async function configuredStrips(link: Link, key: string): Promise<JsonObject[]> {
  const client = link.shared(oxrsOf);
  const stripsIn = (config: JsonObject): JsonObject[] =>
    asArray(config[key])
      .map(asObject)
      .filter(({ strip }) => Number.isInteger(strip));
  const stored = client.hasHttp ? stripsIn(await client.storedConfig()) : [];
  if (stored.length > 0 || !link.device.routes.mqtt) return stored;
  const asking = client.retained(topicsOf(link.device).config);
  const retained = await (client.hasHttp ? unlessRefused(link, asking) : asking);
  return Buffer.isBuffer(retained) ? stripsIn(asObject(tryParseJson(retained))) : [];
}

async function firstStrip(link: Link, key: string): Promise<JsonObject> {
  const { configSchema } = await link.shared(oxrsOf).adoptPayload();
  const fields = asObject(asObject(asObject(asObject(configSchema.properties)[key]).items).properties);
  return { strip: 1, ...(fields.controller !== undefined && { controller: 1 }) };
}
