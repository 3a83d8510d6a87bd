import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { JsonObject } from '../../core/json.js';
import { garageEntities, type VirtualEntity } from './entities.js';

type Naming = 'objectId' | 'name';

/** How each run of releases names an entity: in its URL, in `id`, and whether it adds `name_id`. */
export const ERAS = {
  '2025.12': { urls: ['objectId'], id: 'objectId', hasNameId: false },
  '2026.1.0': { urls: ['objectId', 'name'], id: 'name', hasNameId: false },
  '2026.1.3': { urls: ['objectId', 'name'], id: 'objectId', hasNameId: true },
  '2026.7': { urls: ['name'], id: 'objectId', hasNameId: true },
  '2026.8': { urls: ['name'], id: 'name', hasNameId: false },
} satisfies Record<string, { urls: Naming[]; id: Naming; hasNameId: boolean }>;

const HEARTBEAT_MS = 10_000;
/** An action is answered first, and carried out in the firmware's next loop. */
const LOOP_MS = 16;

const objectIdOf = (name: string): string => name.toLowerCase().replace(/[^a-z0-9_-]/g, '_');

/** An ESPHome node with a web server and nothing else. */
export class VirtualWebNode {
  era: keyof typeof ERAS = '2026.8';
  title = 'Garage';
  entities: VirtualEntity[] = garageEntities();
  /** Gets each request first, and returns true when it has answered it. */
  intercept: (request: IncomingMessage, response: ServerResponse) => boolean = () => false;
  readonly #server = createServer((request, response) => this.#serve(request, response));
  readonly #streams = new Set<ServerResponse>();
  #bootedAt = Date.now();

  get address(): string {
    return `127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  async start(port = 0): Promise<this> {
    await once(this.#server.listen(port, '127.0.0.1'), 'listening');
    return this;
  }

  stop(): void {
    this.#server.close();
    this.#server.closeAllConnections();
  }

  change(entity: VirtualEntity, state: JsonObject): void {
    Object.assign(entity.state, state);
    this.#broadcast('state', JSON.stringify(this.#describe(entity, false)));
    this.log(`\x1b[0;36m[D][${entity.domain}:042]: '${entity.name}' >> ${entity.state.state}\x1b[0m`);
  }

  log(line: string): void {
    this.#broadcast('log', line);
  }

  #broadcast(event: string, data: string): void {
    for (const stream of this.#streams) this.#emit(stream, event, data);
  }

  #emit(stream: ServerResponse, event: string, data: string): void {
    const id = event === 'state' ? '' : `id: ${Date.now() - this.#bootedAt + 1}\r\n`;
    stream.write(`${id}event: ${event}\r\ndata: ${data}\r\n\r\n`);
  }

  #describe({ domain, name, subDevice, state, detail }: VirtualEntity, isDetailed: boolean): JsonObject {
    const prefix = domain === 'alarm_control_panel' && this.era !== '2026.8' ? 'alarm-control-panel' : domain;
    const ids = { objectId: `${prefix}-${objectIdOf(name)}`, name: [prefix, subDevice ?? [], name].flat().join('/') };
    const { id, hasNameId } = ERAS[this.era];
    return { ...(hasNameId && { name_id: ids.name }), id: ids[id], ...(isDetailed && { name, ...detail }), ...state };
  }

  #serve(request: IncomingMessage, response: ServerResponse): void {
    if (this.intercept(request, response)) return;
    const url = new URL(request.url ?? '/', 'http://node');
    const isPost = request.method === 'POST';
    const segments = url.pathname.split('/').slice(1);
    const action = isPost ? (segments.pop() ?? '') : '';
    const entity = this.#find(segments);
    const act = entity?.actions?.[action];
    if (url.pathname === '/events') this.#openStream(response);
    else if (isPost && request.headers['content-length'] === undefined) response.writeHead(411).end();
    else if (entity && !isPost) response.end(JSON.stringify(this.#describe(entity, url.searchParams.has('detail'))));
    else if (entity && act) {
      response.end();
      const isRestart = entity.detail?.icon === 'mdi:restart';
      setTimeout(
        () => (isRestart ? this.#reboot() : this.change(entity, act(url.searchParams, entity.state))),
        LOOP_MS,
      );
    } else response.writeHead(404).end();
  }

  #find(segments: string[]): VirtualEntity | undefined {
    const namings: Naming[] = ERAS[this.era].urls;
    const path = segments.map((segment) => new URLSearchParams(`_=${segment}`).get('_')).join('/');
    return this.entities.find(({ domain, subDevice = [], name }) =>
      namings.some(
        (naming) => path === [domain, subDevice, naming === 'name' ? name : objectIdOf(name)].flat().join('/'),
      ),
    );
  }

  #openStream(stream: ServerResponse): void {
    stream.writeHead(200, { 'content-type': 'text/event-stream' });
    this.#emit(stream, 'ping', JSON.stringify({ title: this.title, comment: '', ota: false, log: true, lang: 'en' }));
    for (const entity of this.entities) this.#emit(stream, 'state', JSON.stringify(this.#describe(entity, true)));
    const heartbeat = setInterval(() => this.#emit(stream, 'ping', ''), HEARTBEAT_MS);
    this.#streams.add(stream);
    stream.on('close', () => {
      clearInterval(heartbeat);
      this.#streams.delete(stream);
    });
  }

  #reboot(): void {
    this.#bootedAt = Date.now();
    this.#server.closeAllConnections();
  }
}
