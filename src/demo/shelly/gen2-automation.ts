import { asObject, type Json, type JsonObject } from '../../core/json.js';
import { type Methods, pageOf, RpcFault } from './rpc.js';

const PIECE_BYTES = 512;
const LONGEST_PUT = 4096;

function create(items: JsonObject[], fields: JsonObject): JsonObject {
  const id = Math.max(0, ...items.map(({ id }) => Number(id))) + 1;
  items.push({ id, ...fields });
  return { id };
}

function find(items: JsonObject[], id: Json | undefined): JsonObject {
  const item = items.find((item) => item.id === id);
  if (!item) throw new RpcFault(-105, `Argument 'id', value ${id} not found!`);
  return item;
}

function remove(items: JsonObject[], id: Json | undefined): null {
  items.splice(items.indexOf(find(items, id)), 1);
  return null;
}

/** The scripts, schedules, webhooks and key-value store of a Gen2 Shelly. It stores them, and runs none. */
export class Automation {
  readonly scripts: JsonObject[] = [];
  readonly schedules: JsonObject[] = [];
  readonly webhooks: JsonObject[] = [];
  readonly values = new Map<Json | undefined, Json | undefined>();

  readonly methods: Methods = {
    'script.list': () => ({ scripts: this.scripts.map(({ code: _, ...script }) => script) }),
    'script.create': ({ name }) => create(this.scripts, { name, enable: false, running: false, code: '' }),
    'script.delete': ({ id }) => remove(this.scripts, id),
    'script.start': ({ id }) => this.#change(id, { running: true }),
    'script.stop': ({ id }) => this.#change(id, { running: false }),
    'script.setconfig': ({ id, config }) => this.#change(id, asObject(config)),
    'script.getcode': ({ id, offset }) => {
      const rest = Buffer.from(String(find(this.scripts, id).code)).subarray(Number(offset ?? 0));
      return { data: rest.toString('utf8', 0, PIECE_BYTES), left: Math.max(0, rest.length - PIECE_BYTES) };
    },
    'script.putcode': ({ id, code, append }) => {
      const script = find(this.scripts, id);
      if (script.running) throw new RpcFault(-109, 'Precondition failed: the script is running!');
      if (String(code).length > LONGEST_PUT) throw new RpcFault(-108, 'Resource exhausted: the request is too large!');
      return this.#change(id, { code: `${append ? script.code : ''}${code}` });
    },
    'schedule.list': () => ({ jobs: this.schedules }),
    'schedule.create': (job) => create(this.schedules, { enable: true, ...job }),
    'schedule.delete': ({ id }) => remove(this.schedules, id),
    'webhook.list': () => ({ hooks: this.webhooks }),
    'webhook.create': (hook) => create(this.webhooks, hook),
    'webhook.delete': ({ id }) => remove(this.webhooks, id),
    'kvs.getmany': (params) =>
      pageOf(
        'items',
        [...this.values].map(([key, value]) => ({ key, etag: 'etag', value })),
        params,
      ),
    'kvs.set': ({ key, value }) => ({ rev: this.values.set(key, value).size }),
    'kvs.delete': ({ key }) => ({ rev: Number(this.values.delete(key)) }),
  };

  #change(id: Json | undefined, fields: JsonObject): JsonObject {
    Object.assign(find(this.scripts, id), fields);
    return {};
  }
}
