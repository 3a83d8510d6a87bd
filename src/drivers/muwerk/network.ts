import { explainTimeout, within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asArray, asNumber, asObject, asString, type JsonObject, tryParseJson } from '../../core/json.js';
import type { NearbyNetwork, Network } from '../capabilities/network.js';
import type { DeviceContext } from '../context.js';
import { restartReport } from '../rejoin.js';
import { type BusCommand, type BusMessage, busOf, notBack, rejoined } from './bus.js';
import { readNetworkReport } from './network-report.js';

const SCAN_MS = 15_000;
/** A scan that is only for the signal strength is not worth a long wait. */
const RSSI_SCAN_MS = 6000;
/** Joining the WiFi, and then the broker, which is tried every 5 s. */
const REJOIN_MS = 45_000;
/** Without `async` the device would stop everything else while it scans. */
const SCAN: BusCommand = ['net/networks/get', 'async'];
const BUFFER_HINT = "If it is online, its build's MQTT buffer is too small for this reply: raise MQTT_MAX_PACKET_SIZE.";

const objectOn =
  (wanted: string) =>
  ({ topic, text }: BusMessage): JsonObject | undefined =>
    topic === wanted ? asObject(tryParseJson(text)) : undefined;

function networksIn({ networks }: JsonObject): NearbyNetwork[] {
  const found = asArray(networks)
    .map(asObject)
    .map((network) => ({
      ssid: asString(network.ssid) ?? '',
      rssi: asNumber(network.rssi) ?? null,
      channel: asNumber(network.channel),
      encryption: asString(network.encryption),
      bssid: asString(network.bssid),
    }));
  return found.sort((one, other) => (other.rssi ?? -200) - (one.rssi ?? -200));
}

export function open(context: DeviceContext): Network {
  const bus = context.shared(busOf);
  const ask = (command: BusCommand, topic: string, signal: AbortSignal): Promise<JsonObject> =>
    explainTimeout(bus.ask([command], objectOn(topic), signal), () => bus.silence(BUFFER_HINT));

  /** The device reports its RSSI only when it changes, so a scan is used unless such a report comes first. */
  async function readRssi(ssid: string | undefined, signal: AbortSignal): Promise<number | null> {
    const pick = (message: BusMessage): { rssi?: number | null } | undefined => {
      if (message.topic === 'net/rssi') return { rssi: asNumber(message.text) };
      const scan = objectOn('net/networks')(message);
      return scan && { rssi: networksIn(scan).find((network) => network.ssid === ssid)?.rssi };
    };
    await bus.send(signal, SCAN);
    const found = await within(Math.min(RSSI_SCAN_MS, context.timeoutMs), signal, (signal) => bus.next(signal, pick));
    return found?.rssi ?? null;
  }

  return {
    async state(signal) {
      const report = await ask(['net/network/get', ''], 'net/network', signal);
      const ssid = asString(report.SSID);
      const names = { mode: asString(report.mode), ssid, hostname: asString(report.hostname) };
      const rssi = await context.step(signal, RSSI_SCAN_MS + context.timeoutMs, (signal) => readRssi(ssid, signal));
      return {
        state: asString(report.state) ?? 'undefined',
        ...names,
        ...readNetworkReport(JSON.stringify(report)),
        rssi,
      };
    },
    async scan(signal) {
      await (await context.use('health')).check(signal);
      const scan = await context.step(signal, context.timeoutFor(SCAN_MS), (signal) =>
        ask(SCAN, 'net/networks', signal),
      );
      if (scan.result === 'ok') return networksIn(scan);
      throw new EspctlError('REFUSED', 'The device could not scan.', { hint: 'Try again in a few seconds.' });
    },
    async restart(signal) {
      await (await context.use('health')).check(signal);
      const command: BusCommand = ['net/network/control', 'restart'];
      return {
        sends: bus.describe(command),
        async perform(signal) {
          context.progress('waiting for the device to reconnect');
          const sentAt = Date.now();
          const isProven = await context.step(signal, context.timeoutFor(REJOIN_MS), (signal) =>
            explainTimeout(bus.ask([command], rejoined(), signal), notBack),
          );
          const downMs = Date.now() - sentAt;
          await context.checkIdentity({ again: true });
          return restartReport(isProven, { downMs });
        },
      };
    },
  };
}
