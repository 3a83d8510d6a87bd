import { explainTimeout, within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asArray, asNumber, asObject, asString, type JsonObject, tryParseJson } from '../../core/json.js';
import type { NearbyNetwork, Network, NetworkState } from '../capabilities/network.js';
import type { DeviceContext } from '../context.js';
import { restartReport } from '../rejoin.js';
import { type BusCommand, type BusMessage, busOf, rejoined } from './bus.js';
import { readNetworkReport } from './network-report.js';

const SCAN_MS = 15_000;
/** A scan that is only for the signal strength is not worth a long wait. */
const SIGNAL_SCAN_MS = 6000;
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

export function open(context: DeviceContext, signal: AbortSignal): Network {
  const bus = context.shared(busOf);
  const ask = (command: BusCommand, topic: string): Promise<JsonObject> =>
    explainTimeout(bus.ask([command], objectOn(topic), signal), () => bus.silence(BUFFER_HINT));

  /** The device tells its signal only unasked, when it changes. So it is taken from a scan, unless that comes first. */
  async function signalOf(ssid: string | undefined, signal: AbortSignal): Promise<number | null> {
    const pick = (message: BusMessage): { rssi?: number | null } | undefined => {
      if (message.topic === 'net/rssi') return { rssi: asNumber(message.text) };
      const scan = objectOn('net/networks')(message);
      return scan && { rssi: networksIn(scan).find((network) => network.ssid === ssid)?.rssi };
    };
    context.allow(signal, SIGNAL_SCAN_MS + context.timeoutMs);
    await bus.send(signal, SCAN);
    const heard = await within(Math.min(SIGNAL_SCAN_MS, context.timeoutMs), signal, (signal) => bus.next(signal, pick));
    return heard?.rssi ?? null;
  }

  return {
    async state(signal: AbortSignal): Promise<NetworkState> {
      const report = await ask(['net/network/get', ''], 'net/network');
      const ssid = asString(report.SSID);
      const names = { mode: asString(report.mode), ssid, hostname: asString(report.hostname) };
      const addresses = readNetworkReport(JSON.stringify(report));
      return {
        state: asString(report.state) ?? 'undefined',
        ...names,
        ...addresses,
        rssi: await signalOf(ssid, signal),
      };
    },
    async scan(signal) {
      await (await context.use('health')).check(signal);
      context.need(signal, SCAN_MS);
      const scan = await ask(SCAN, 'net/networks');
      if (scan.result === 'ok') return networksIn(scan);
      throw new EspctlError('REFUSED', 'The device could not scan.', { hint: 'Try again in a few seconds.' });
    },
    async restart(signal) {
      await (await context.use('health')).check(signal);
      const command: BusCommand = ['net/network/control', 'restart'];
      const gone = (): EspctlError => new EspctlError('TIMEOUT', 'It has not come back to the broker.');
      return {
        sends: bus.describe(command),
        async perform(signal) {
          context.need(signal, REJOIN_MS);
          context.progress('waiting for it to come back');
          const sentAt = Date.now();
          const isProven = await explainTimeout(bus.ask([command], rejoined(), signal), gone);
          const downMs = Date.now() - sentAt;
          context.allow(signal, context.timeoutMs);
          await context.checkIdentity({ again: true });
          return restartReport(isProven, { downMs });
        },
      };
    },
  };
}
