import type { JsonObject } from '../../core/json.js';
import { VirtualOxrs } from './device.js';
import { adoptPayloadOf } from './payload.js';

const integer = (minimum: number, maximum?: number): JsonObject => ({ type: 'integer', minimum, maximum });

const strips = (properties: JsonObject, required: string[]): JsonObject => ({
  type: 'array',
  items: { type: 'object', properties: { strip: integer(1, 16), ...properties }, required },
});

/** An OXRS LED controller with one RGB strip. Like the real one, it takes commands and reports nothing. */
export function virtualLedController(mac = '02:00:00:00:02:01'): VirtualOxrs {
  const payload = adoptPayloadOf({
    shortName: 'LED Controller',
    mac,
    settings: {
      channels: strips({ count: integer(1, 5) }, ['strip', 'count']),
      fadeIntervalUs: { title: 'Microseconds between the steps of a fade', ...integer(0) },
    },
    commands: {
      channels: strips(
        {
          state: { type: 'string', enum: ['on', 'off'] },
          colour: { type: 'array', minItems: 1, maxItems: 5, items: integer(0, 255) },
          fadeIntervalUs: integer(0),
        },
        ['strip'],
      ),
    },
  });
  return new VirtualOxrs({ payload, config: { channels: [{ strip: 1, count: 3 }] } });
}
