import type { Identity } from '../../core/device.js';
import { hasCode } from '../../core/errors.js';
import { asNumber, asString, type JsonObject } from '../../core/json.js';
import type { Health } from '../capabilities/health.js';
import type { Link } from '../link.js';
import { sonoffOf } from './client.js';

export function firmwareIn(info: JsonObject): Identity['firmware'] {
  return { name: 'Sonoff DIY', version: asString(info.fwVersion) ?? null };
}

export function open(link: Link): Health {
  const client = link.shared(sonoffOf);
  const askSignal = (): Promise<JsonObject> =>
    client.call('signal_strength').catch((error: unknown) => {
      if (hasCode(error, 'REFUSED')) return {};
      throw error;
    });
  return {
    async check() {
      const info = await client.call('info');
      return { firmware: firmwareIn(info), rssi: asNumber(info.signalStrength ?? (await askSignal()).signalStrength) };
    },
  };
}
