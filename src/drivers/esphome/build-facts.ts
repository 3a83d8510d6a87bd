import type { JsonObject } from '../../core/json.js';
import type { DeviceInfo } from '../../protocols/esphome-api/connection.js';

/** Stored facts about the running firmware: the `name:` in its YAML, and what built it when. */
export function buildFactsOf({ name, esphomeVersion, compilationTime }: DeviceInfo): JsonObject {
  return { node: name, esphomeVersion: esphomeVersion || undefined, buildTime: compilationTime || undefined };
}
