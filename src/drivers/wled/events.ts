import { once } from 'node:events';
import { abortable, onAbort, within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asNumber, type JsonObject, tryParseJson } from '../../core/json.js';
import { LIMITS } from '../../core/limits.js';
import { lookup } from '../../protocols/lookup.js';
import type { DeviceEvent, Events } from '../capabilities/events.js';
import type { DeviceContext } from '../context.js';
import { startPolling } from '../polling.js';
import { type Catalogue, readCatalogue } from './catalogue.js';
import { wledOf } from './device.js';
import { entitiesIn } from './entities.js';
import { partsOf, stateOf } from './light-state.js';
import { type Snapshot, snapshotIn } from './snapshot.js';

const POLL_MS = 1000;
/** WLED pushes neither sensor readings nor a sign of life. */
const HEARTBEAT_MS = 5000;
const HANDSHAKE_MS = 2000;

function eventsIn(snapshot: Snapshot, catalogue: Catalogue): DeviceEvent[] {
  const lights = partsOf(snapshot).map((part): DeviceEvent => {
    const { state, ...look } = stateOf(part, snapshot, catalogue);
    return { type: 'state', name: part.name, value: look.coveredBy ? null : state, data: { domain: 'light', ...look } };
  });
  const entities = entitiesIn(snapshot).map(({ entity: { domain, name, unit }, value }): DeviceEvent => {
    return { type: domain === 'sensor' ? 'metric' : 'state', name, value, ...(unit && { unit }), data: { domain } };
  });
  return [...lights, ...entities];
}

/** One client too many evicts the oldest, which may be Home Assistant. So one slot stays free, for the web page. */
function hasSpareSocket({ ws, arch }: JsonObject): boolean {
  const clients = asNumber(ws) ?? -1;
  return clients >= 0 && clients + 2 <= (arch === 'esp8266' ? 3 : 4);
}

/** Passes on what the device pushes. Returns false if no WebSocket opens, as behind some proxies. */
async function listenOnSocket(
  context: DeviceContext,
  onSnapshot: (snapshot: Snapshot) => void,
  signal: AbortSignal,
): Promise<boolean> {
  const { WebSocket } = await import('ws');
  const url = `${context.shared(wledOf).client.http.baseUrl.replace(/^http/, 'ws')}/ws`;
  const options: object = { lookup, perMessageDeflate: false, maxPayload: LIMITS.replyBytes };
  const socket = new WebSocket(url, options).on('error', () => {});
  context.defer(() => socket.terminate());
  onAbort(signal, () => socket.terminate());
  socket.on('message', (data) => {
    // Receipts and errors arrive here too.
    const snapshot = snapshotIn(tryParseJson(data.toString()));
    if (snapshot) onSnapshot(snapshot);
  });
  const opening = once(socket, 'open').catch(() => undefined);
  if (!(await within(HANDSHAKE_MS, signal, (brief) => abortable(opening, brief)))) {
    socket.terminate();
    return false;
  }
  const closed = new EspctlError('CONNECTION_LOST', 'The device closed its WebSocket.');
  socket.on('close', () => context.lose(closed));
  const ask = async (): Promise<void> => {
    socket.send('{"v":true}');
    await once(socket, 'message').catch(() => Promise.reject(closed));
  };
  startPolling(context, HEARTBEAT_MS, ask, signal);
  return true;
}

export function open(context: DeviceContext): Events {
  const wled = context.shared(wledOf);
  return {
    async listen(emit, signal) {
      const catalogue = await readCatalogue(context, signal);
      const first = await wled.read(signal);
      let known = new Set(eventsIn(first, catalogue).map((event) => JSON.stringify(event)));
      const onSnapshot = (snapshot: Snapshot): void => {
        const events = new Map(eventsIn(snapshot, catalogue).map((event) => [JSON.stringify(event), event]));
        for (const [text, event] of events) if (!known.has(text)) emit(event);
        known = new Set(events.keys());
      };
      if (hasSpareSocket(first.info) && (await listenOnSocket(context, onSnapshot, signal))) return;
      startPolling(context, POLL_MS, async (signal) => onSnapshot(await wled.read(signal)), signal);
    },
  };
}
