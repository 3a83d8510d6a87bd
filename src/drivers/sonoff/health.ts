import type { Identity } from '../../core/device.js';
import { hasCode } from '../../core/errors.js';
import { asNumber, asString, type JsonObject } from '../../core/json.js';
import type { Health } from '../capabilities/health.js';
import type { DeviceContext } from '../context.js';
import { sonoffOf } from './client.js';

export function firmwareIn(info: JsonObject): Identity['firmware'] {
  return { name: 'Sonoff DIY', version: asString(info.fwVersion) ?? null };
}

export function open(context: DeviceContext): Health {
  const client = context.shared(sonoffOf);
  const readRssi = (signal: AbortSignal): Promise<JsonObject> =>
    client.call('signal_strength', signal).catch((error: unknown) => {
      if (hasCode(error, 'REFUSED')) return {};
      throw error;
    });
  return {
    async check(signal) {
      const info = await client.call('info', signal);
      return {
        firmware: firmwareIn(info),
        rssi: asNumber(info.signalStrength ?? (await readRssi(signal)).signalStrength),
      };
    },
  };
}
