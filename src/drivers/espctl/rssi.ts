import { asArray, asNumber, asObject } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import { plausibleRssi } from '../../core/proximity/signal.js';
import type { Activity, Rssi } from '../capabilities/proximity.js';
import type { DeviceContext } from '../context.js';
import { listenTo } from '../oxrs/events.js';
import { pollStations, readStations } from './stations.js';

export function open(context: DeviceContext): Rssi {
  return {
    survey: (signal) => readStations(context, signal),
    listen: (emit, signal) => (context.device.routes.mqtt ? subscribe : poll)(context, emit, signal),
  };
}

function subscribe(context: DeviceContext, emit: (activity: Activity) => void, signal: AbortSignal): Promise<void> {
  return listenTo(
    context,
    'telemetry',
    ({ proximity }) => {
      for (const entry of asArray(proximity).map(asObject)) {
        const mac = parseMac(entry.mac);
        const bytes = asNumber(entry.bytes) ?? 0;
        if (mac && entry.event === 'send')
          emit({ type: 'send', mac, bytes, rssi: plausibleRssi(asNumber(entry.rssi)) });
        else if (mac && entry.event === 'receive') emit({ type: 'receive', mac, bytes });
      }
    },
    signal,
  );
}

/** A count that fell has started again, after a wrap or a restart. */
const growth = (now: number, before = 0): number => (now >= before ? now - before : now);

function poll(context: DeviceContext, emit: (activity: Activity) => void, signal: AbortSignal): Promise<void> {
  return pollStations(
    context,
    (now, before) => {
      if (!now) return;
      const sent = growth(now.sentBytes, before?.sentBytes);
      const received = growth(now.receivedBytes, before?.receivedBytes);
      if (sent > 0) emit({ type: 'send', mac: now.mac, bytes: sent, rssi: now.rssi });
      if (received > 0) emit({ type: 'receive', mac: now.mac, bytes: received });
    },
    signal,
  );
}
