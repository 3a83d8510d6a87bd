import type { JsonObject } from '../../core/json.js';
import { toTenths, ZONES } from '../../core/proximity/signal.js';
import { type Crossing, Tracker } from '../../core/proximity/tracker.js';
import { VirtualOxrs } from '../oxrs/device.js';
import { adoptPayloadOf } from '../oxrs/payload.js';

const REPORT_MS = 200;
const ABSENCE_MS = 3000;
const FRAME_BYTES = 120;

/** The signal of each device by its MAC, at a time in milliseconds since the sensor started. */
export type Scene = Record<string, (ms: number) => number>;

/** A simulator of a board with the `proximity` profile, which hears a made-up scene. */
export class VirtualSensor {
  readonly device: VirtualOxrs;
  readonly #scene: Scene;
  readonly #tracker = new Tracker(ZONES.personal, ABSENCE_MS);
  #timer: NodeJS.Timeout | undefined;
  #reports = 0;

  constructor(mac: string, scene: Scene) {
    const payload = adoptPayloadOf({ shortName: 'Proximity Sensor', mac, settings: {}, commands: {} });
    const espctl = { api: 1, profile: 'proximity', locked: false, features: { proximity: {} } };
    this.#scene = scene;
    this.device = new VirtualOxrs({ payload: { ...payload, espctl } });
    this.device.routes.set('GET /state', () => ({ status: 200, body: { proximity: this.#state() } }));
  }

  async start(): Promise<this> {
    await this.device.start();
    this.#listen();
    this.#timer = setInterval(() => this.#listen(), REPORT_MS);
    return this;
  }

  stop(): Promise<void> {
    clearInterval(this.#timer);
    return this.device.stop();
  }

  #listen(): void {
    const at = this.#reports++ * REPORT_MS;
    for (const departure of this.#tracker.expire(at)) this.#announce(departure);
    const proximity = Object.entries(this.#scene).map(([mac, signalAt]) => {
      const rssi = Math.round(signalAt(at));
      const arrival = this.#tracker.hear(at, mac, rssi);
      if (arrival) this.#announce(arrival);
      return { event: 'send', mac, frames: 1, bytes: FRAME_BYTES, rssi };
    });
    this.device.publish('telemetry', { proximity });
  }

  #announce({ type, mac, rssi }: Crossing): void {
    this.device.publish('status', { type: 'proximity', event: type, mac, rssi });
  }

  #state(): JsonObject {
    const stations = this.#tracker.entries().map(([mac, { signal, isPresent }]) => ({
      mac,
      rssi: signal.rssi,
      smoothed: toTenths(signal.value),
      present: isPresent,
      ageMs: 0,
      sentBytes: this.#reports * FRAME_BYTES,
      receivedBytes: 0,
    }));
    return { threshold: ZONES.personal, stations };
  }
}
