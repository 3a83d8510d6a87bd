import { oneAtATime } from '../../core/async.js';
import { asObject, type Json, type JsonObject } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import { type DeviceContext, uncheckedHttpOf } from '../context.js';
import { type BoardId, SavedReply } from '../identity.js';
import { WledClient } from './client.js';
import { notWled, type Snapshot, snapshotIn } from './snapshot.js';

/** The reply to a change is the new state, and `nn` keeps the change from other lamps in its sync group. */
export const asRequest = (state: JsonObject): JsonObject => ({
  ...state,
  udpn: { nn: true, ...asObject(state.udpn) },
  v: true,
});

export const describeRequest = (state: JsonObject): string => `POST /json/si ${JSON.stringify(asRequest(state))}`;

/** An adopted WLED. The runner has checked its identity before any capability gets here. */
export class Wled {
  readonly client: WledClient;
  /** For a change that is made from `latest`, so that no other change comes between. */
  readonly inTurn = oneAtATime();
  readonly #saved = new SavedReply<Snapshot>();
  #latest: Snapshot | undefined;

  constructor(context: DeviceContext) {
    this.client = new WledClient(context.shared(uncheckedHttpOf).baseUrl, context.secrets);
  }

  /** What the device reported last. Call it only after a read. */
  get latest(): Snapshot {
    if (!this.#latest) throw new Error('The device has not been read yet.');
    return this.#latest;
  }

  /** Takes a reply that holds the state, so that the next read needs no request of its own. */
  keep(reply: Json): Snapshot {
    return this.#saved.save(this.#accept(reply));
  }

  async read(signal: AbortSignal): Promise<Snapshot> {
    return this.#saved.take() ?? this.#accept(await this.client.get('/json/si', signal));
  }

  /** Sends a state object, and returns the state after it. WLED accepts any object, so the caller must compare. */
  async send(state: JsonObject, signal: AbortSignal): Promise<Snapshot> {
    this.#saved.discard();
    const reply = await this.client.post('/json/si', asRequest(state), signal);
    return snapshotIn(reply) ? this.#accept(reply) : this.read(signal);
  }

  #accept(reply: Json): Snapshot {
    const snapshot = snapshotIn(reply);
    if (!snapshot) throw notWled();
    this.#latest = snapshot;
    return snapshot;
  }
}

/** Use it as `context.shared(wledOf)`. */
export const wledOf = (context: DeviceContext): Wled => new Wled(context);

export async function identify(context: DeviceContext, _again: boolean, signal: AbortSignal): Promise<BoardId> {
  const wled = context.shared(wledOf);
  return { mac: parseMac(wled.keep(await wled.client.get('/json/si', signal)).info.mac) };
}
