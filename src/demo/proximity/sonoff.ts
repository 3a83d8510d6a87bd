import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { asObject, isObject, type JsonObject, tryParseJson } from '../../core/json.js';
import { LIMITS } from '../../core/limits.js';
import { readUpTo } from '../../formats/files.js';

export const SONOFF_ID = '1000aabbcc';

/** A simulator of a Sonoff BASICR3 in DIY mode. Like the real one, it answers HTTP 200 even to what it refuses. */
export class VirtualSonoff {
  state: 'on' | 'off' = 'off';
  port = 0;
  readonly #server = createServer((request, response) => {
    this.#answer(request).then(
      (answer) => response.end(JSON.stringify({ seq: 1, ...answer })),
      () => response.destroy(),
    );
  });

  get address(): string {
    return `127.0.0.1:${this.port}`;
  }

  async start(): Promise<this> {
    await once(this.#server.listen(this.port, '127.0.0.1'), 'listening');
    this.port = (this.#server.address() as AddressInfo).port;
    return this;
  }

  stop(): void {
    this.#server.close();
    this.#server.closeAllConnections();
  }

  async #answer(request: IncomingMessage): Promise<JsonObject> {
    const body = tryParseJson((await readUpTo(request, LIMITS.replyBytes)) ?? '');
    if (!isObject(body)) return { error: 400 };
    if (body.deviceid && body.deviceid !== SONOFF_ID) return { error: 404 };
    if (request.url === '/zeroconf/signal_strength') return { error: 0, data: { signalStrength: -58 } };
    if (request.url === '/zeroconf/info') {
      const data = { switch: this.state, startup: 'off', pulse: 'off', fwVersion: '3.6.0', deviceid: SONOFF_ID };
      return { error: 0, data };
    }
    const wanted = asObject(body.data).switch;
    if (request.url !== '/zeroconf/switch' || (wanted !== 'on' && wanted !== 'off')) return { error: 422 };
    this.state = wanted;
    return { error: 0 };
  }
}
