import type { JsonObject } from '../../core/json.js';

interface Product {
  shortName: string;
  mac: string;
  version?: string;
  /** The `properties` of each schema. */
  settings: JsonObject;
  commands: JsonObject;
}

/** The adopt payload of a virtual product. */
export function adoptPayloadOf({ shortName, mac, version = '1.0.0', settings, commands }: Product): JsonObject {
  const schema = (properties: JsonObject): JsonObject => ({
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: shortName,
    type: 'object',
    properties,
  });
  return {
    firmware: { name: `Virtual ${shortName}`, shortName, maker: 'espctl demo', version },
    system: { flashChipSizeBytes: 4_194_304, sketchSpaceUsedBytes: 900_000, sketchSpaceTotalBytes: 1_310_720 },
    network: { mode: 'ethernet', ip: '127.0.0.1', mac },
    configSchema: schema(settings),
    commandSchema: schema({ ...commands, restart: { title: 'Restart', type: 'boolean' } }),
  };
}
