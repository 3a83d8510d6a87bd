import { abortable, sleep, within } from '../../core/async.js';
import { isPipe, readCapture } from '../../formats/capture/file.js';
import type { Packet } from '../../formats/capture/reader.js';
import { isGroup, parseWifiFrame } from '../../formats/capture/wifi-frame.js';
import type { Session } from '../../runtime/session.js';
import { type Observation, type Source, TICK_MS } from './heard.js';

const MOST_REMEMBERED = 10_000;

/** Listens to a capture: a file at once, a pipe as it comes, or either at its own pace. */
export async function* replayCapture(session: Session, path: string, source: Source): AsyncGenerator<Observation[]> {
  const batches = readBatches(session, path, source);
  const endsAt = performance.now() + (source.forMs ?? Number.POSITIVE_INFINITY);
  for await (const batch of source.realtime ? paced(batches, session.signal) : batches) {
    if (performance.now() >= endsAt) return;
    yield batch;
  }
}

/** While a pipe is quiet, the capture's clock runs on with ours, so that a device that fell silent still departs. */
async function* readBatches({ ui, signal }: Session, path: string, { bssid }: Source): AsyncGenerator<Observation[]> {
  const pieces = readCapture(path, (text) => ui.warn(text));
  const decoder = new FrameDecoder(bssid);
  const mayFallQuiet = isPipe(path);
  let clock: number | undefined;
  for (;;) {
    const next = pieces.next();
    const hasCome = (limited: AbortSignal): Promise<unknown> => abortable(next, limited);
    while (mayFallQuiet && !(await within(TICK_MS, signal, hasCome))) {
      if (clock !== undefined) clock += TICK_MS;
      yield clock === undefined ? [] : [{ type: 'tick', at: clock }];
    }
    const piece = await abortable(next, signal);
    if (piece.done) return;
    const batch: Observation[] = [];
    for (const packet of piece.value) decoder.decode(packet, batch);
    clock = piece.value.at(-1)?.at ?? clock;
    if (clock !== undefined) batch.push({ type: 'tick', at: clock });
    yield batch;
  }
}

async function* paced(batches: AsyncIterable<Observation[]>, signal: AbortSignal): AsyncGenerator<Observation[]> {
  let offset: number | undefined;
  for await (const batch of batches) {
    if (batch.length === 0) yield batch;
    for (const event of batch) {
      offset ??= event.at - performance.now();
      while (event.at - offset - performance.now() > TICK_MS) {
        await sleep(TICK_MS, signal);
        yield [{ type: 'tick', at: offset + performance.now() }];
      }
      const earlyMs = event.at - offset - performance.now();
      if (earlyMs >= 1) await sleep(earlyMs, signal);
      yield [event];
    }
  }
}

/** Turns frames into what their senders and receivers did. */
class FrameDecoder {
  readonly #network: number | undefined;
  readonly #accessPoints = new Set<number>();
  readonly #formatted = new Map<number, string>();

  constructor(bssid: string | undefined) {
    this.#network = bssid === undefined ? undefined : Number.parseInt(bssid.replaceAll(':', ''), 16);
  }

  decode(packet: Packet, batch: Observation[]): void {
    const frame = parseWifiFrame(packet);
    if (!frame || (this.#network !== undefined && frame.bssid !== this.#network)) return;
    const { transmitter, receiver, bssid, kind, rssi, bytes } = frame;
    if (bssid !== undefined && this.#accessPoints.size < MOST_REMEMBERED) this.#accessPoints.add(bssid);
    const isAccessPoint = transmitter === bssid || this.#accessPoints.has(transmitter);
    const ordinaryRole = kind === 'probe' ? 'prober' : undefined;
    const role = isAccessPoint ? 'access-point' : ordinaryRole;
    batch.push({ type: 'send', at: packet.at, mac: this.#format(transmitter), bytes, rssi, role });
    if (kind === 'data' && !isGroup(receiver)) {
      batch.push({ type: 'receive', at: packet.at, mac: this.#format(receiver), bytes });
    }
  }

  #format(address: number): string {
    let mac = this.#formatted.get(address);
    if (mac === undefined) {
      if (this.#formatted.size >= MOST_REMEMBERED) this.#formatted.clear();
      mac = address
        .toString(16)
        .toUpperCase()
        .padStart(12, '0')
        .replace(/..(?!$)/g, '$&:');
      this.#formatted.set(address, mac);
    }
    return mac;
  }
}
