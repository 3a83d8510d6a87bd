import type { Identity } from '../../core/device.js';
import { driverOf } from '../../drivers/index.js';

/** Whether the device's family can have a setting with this top-level key. */
export function acceptsKey({ kind }: Identity, key: unknown): boolean {
  return driverOf(kind).settingGroups?.includes(String(key)) ?? true;
}
