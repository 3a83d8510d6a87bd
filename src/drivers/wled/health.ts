import { asNumber, asObject } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import type { Health } from '../capabilities/health.js';
import type { DeviceContext } from '../context.js';
import { wledOf } from './device.js';
import { firmwareIn } from './snapshot.js';

/** By `state.error`. WLED clears most of them once any client has read them. */
const FAULTS: Record<number, string> = {
  7: 'There is not enough memory for the pixels.',
  8: 'There is not enough memory for the effect.',
  10: 'The file system could not be mounted.',
  11: 'The file system is full.',
  19: 'The file system reported an error.',
  90: 'The device restarted after an error.',
  91: 'The device restarted after a brownout.',
};

export function open(context: DeviceContext): Health {
  return {
    async check(signal) {
      const { state, info } = await context.shared(wledOf).read(signal);
      const fault = FAULTS[asNumber(state.error) ?? 0];
      return {
        firmware: firmwareIn(info),
        mac: parseMac(info.mac),
        // A board on Ethernet reports 0.
        rssi: asNumber(asObject(info.wifi).rssi) || undefined,
        uptimeSeconds: asNumber(info.uptime),
        ...(fault && { faults: [fault] }),
      };
    },
  };
}
