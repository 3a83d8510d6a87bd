import { asArray, asObject, asString, type JsonObject } from '../../../core/json.js';
import type { Call } from '../api.js';
import { type BackupPart, type Files, hasAll, listFile, pairUp, type Repair, savedList } from '../backup-part.js';
import { type Gen2Api, namespaceOf } from './api.js';
import { pairScripts, scriptsOf } from './scripts.js';

const VIRTUAL = /^(boolean|number|text|enum|button|group):\d+$/;

/** A list of things that the device can add and remove. */
interface Collection {
  file: string;
  noun: string;
  hasSecrets: boolean;
  /** The fields without which an item cannot be added. */
  required: string[];
  list(signal: AbortSignal): Promise<JsonObject[]>;
  /** The saved items as they should be on this device. */
  adapt?(items: JsonObject[], files: Files, signal: AbortSignal): Promise<JsonObject[]>;
  add(item: JsonObject): Call;
  remove(item: JsonObject): Call;
  /** For items that have a `key`. The others have an `id` that the device chose, and are matched by their content. */
  update?(item: JsonObject): Call;
}

const withoutId = ({ id: _, ...item }: JsonObject): JsonObject => item;

function partOf({ file, noun, hasSecrets, required, list, adapt, add, remove, update }: Collection): BackupPart {
  const repair = (item: JsonObject, finding: Repair['finding'], call: Call): Repair => {
    return { key: `${noun} ${JSON.stringify(item.key ?? item.id)}`, finding, calls: [call] };
  };
  return {
    file,
    read: async (signal) => [listFile(file, await list(signal), hasSecrets)],
    async compare(files, signal) {
      const saved = savedList(files, file, required);
      const { pairs, extra } = pairUp(
        (await adapt?.(saved, files, signal)) ?? saved,
        await list(signal),
        (present, item) => (update ? present.key === item.key : hasAll(present, withoutId(item))),
      );
      // Removing comes first, since the device has little room.
      const removals = extra.map((item) => repair(item, 'extra', remove(item)));
      const rest = pairs.flatMap(([item, present]) => {
        if (!present) return [repair(item, 'missing', add(item))];
        return update && !hasAll(present, item) ? [repair(item, 'different', update(item))] : [];
      });
      return [...removals, ...rest];
    },
  };
}

function virtualComponents(api: Gen2Api): Collection {
  const split = ({ key, ...config }: JsonObject): { type: string; id: number; config: JsonObject } => {
    const [type = '', id] = (asString(key) ?? '').split(':');
    return { type, id: Number(id), config };
  };
  return {
    file: 'components.json',
    noun: 'component',
    hasSecrets: false,
    required: ['key'],
    async list(signal) {
      const configs = Object.entries((await api.dynamic(signal)).config).filter(([key]) => VIRTUAL.test(key));
      return configs.map(([key, config]) => ({ key, ...withoutId(asObject(config)) }));
    },
    add: (item) => api.call('Virtual.Add', split(item)),
    remove: ({ key }) => api.call('Virtual.Delete', { key }),
    update(item) {
      const { type, ...params } = split(item);
      return api.call(`${namespaceOf(type)}.SetConfig`, params);
    },
  };
}

function storedValues(api: Gen2Api): Collection {
  const set = ({ key, value }: JsonObject): Call => api.call('KVS.Set', { key, value });
  return {
    file: 'kvs.json',
    noun: 'stored value',
    hasSecrets: true,
    required: ['key', 'value'],
    list: async (signal) => (await api.list('KVS.GetMany', 'items', signal)).map(({ key, value }) => ({ key, value })),
    add: set,
    update: set,
    remove: ({ key }) => api.call('KVS.Delete', { key }),
  };
}

function numbered(api: Gen2Api, namespace: 'Schedule' | 'Webhook', field: string, required: string[]): Collection {
  const noun = namespace.toLowerCase();
  return {
    file: `${noun}s.json`,
    noun,
    hasSecrets: true,
    required,
    list: (signal) => api.list(`${namespace}.List`, field, signal),
    add: (item) => api.call(`${namespace}.Create`, withoutId(item)),
    remove: ({ id }) => api.call(`${namespace}.Delete`, { id }),
  };
}

/** Points the calls of schedules at the ids that their scripts have on this device. */
async function withScriptIds(
  api: Gen2Api,
  jobs: JsonObject[],
  files: Files,
  signal: AbortSignal,
): Promise<JsonObject[]> {
  const ids = new Map((await pairScripts(api, files, signal)).pairs.map(([saved, present]) => [saved.id, present?.id]));
  const adapt = (call: JsonObject): JsonObject => {
    const params = asObject(call.params);
    const id = /^script\./i.test(asString(call.method) ?? '') ? ids.get(params.id) : undefined;
    return id === undefined ? call : { ...call, params: { ...params, id } };
  };
  return jobs.map((job) => ({ ...job, calls: asArray(job.calls).map(asObject).map(adapt) }));
}

/** In the order of a restore: scripts use components and stored values, and schedules start scripts. */
export function gen2Parts(api: Gen2Api): BackupPart[] {
  return [
    partOf(virtualComponents(api)),
    partOf(storedValues(api)),
    scriptsOf(api),
    partOf({
      ...numbered(api, 'Schedule', 'jobs', ['timespec', 'calls']),
      adapt: (...given) => withScriptIds(api, ...given),
    }),
    partOf(numbered(api, 'Webhook', 'hooks', ['event', 'urls'])),
  ];
}
