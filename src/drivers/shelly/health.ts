import { asNumber, asObject, asString, isObject } from '../../core/json.js';
import { compareVersions } from '../../core/version.js';
import type { Health } from '../capabilities/health.js';
import type { DeviceContext } from '../context.js';
import { shellyOf } from './client.js';
import { componentsOf, errorsOf } from './components.js';
import { firmwareOf } from './info.js';

/** ESP-IDF's `esp_reset_reason_t`. */
const RESET_REASONS: Record<number, string> = {
  1: 'power-on',
  2: 'reset pin',
  3: 'software restart',
  4: 'panic',
  5: 'interrupt watchdog',
  6: 'task watchdog',
  7: 'watchdog',
  8: 'wake from deep sleep',
  9: 'brownout',
};

export function open(context: DeviceContext): Health {
  const shelly = context.shared(shellyOf);
  return {
    async check(signal) {
      const info = await shelly.info(signal);
      const status = await shelly.status(signal);
      const { uptime, reset_reason, available_updates } = asObject(status.sys);
      const offered = asString(asObject(asObject(available_updates).stable).version);
      const unconnected = context.device.routes.mqtt ? 'disconnected' : 'none';
      const faults = componentsOf({ status, config: {} }).flatMap((component) => {
        const { type, id, key } = component;
        return errorsOf(component).map((error) => `${type === 'switch' ? `Output ${id + 1}` : key} reports ${error}.`);
      });
      return {
        firmware: firmwareOf(info),
        mac: info.mac,
        // Without WiFi, as on Ethernet, it reports 0.
        rssi: asNumber(asObject(status.wifi).rssi) || undefined,
        uptimeSeconds: asNumber(uptime),
        resetReason: RESET_REASONS[asNumber(reset_reason) ?? 0],
        faults,
        broker: asObject(status.mqtt).connected === true ? 'connected' : unconnected,
        // A beta may be offered an older stable release.
        updatePending: isObject(available_updates)
          ? offered !== undefined && compareVersions(offered, info.version ?? '') === 'newer'
          : undefined,
      };
    },
  };
}
