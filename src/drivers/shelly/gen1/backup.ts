import { asArray, asObject, asString, type JsonObject } from '../../../core/json.js';
import { type BackupPart, hasAll, listFile, type Repair, savedList } from '../backup-part.js';
import type { Gen1Api } from './api.js';

const FILE = 'actions.json';

/** Gen1 has its schedules among the settings. Only its action URLs are apart. */
export function gen1Parts(api: Gen1Api): BackupPart[] {
  async function list(signal: AbortSignal): Promise<JsonObject[]> {
    const { actions } = await api.readIfThere('/settings/actions', signal);
    return Object.entries(asObject(actions)).flatMap(([name, channels]) =>
      asArray(channels).map((action) => ({ name, ...asObject(action) })),
    );
  }
  const hasUrls = ({ urls }: JsonObject): boolean => asArray(urls).length > 0;
  const actions: BackupPart = {
    file: FILE,
    isInUse: hasUrls,
    async read(signal) {
      const all = await list(signal);
      return [listFile(FILE, all, all.some(hasUrls))];
    },
    async compare(files, signal) {
      const present = await list(signal);
      return savedList(files, FILE, ['name', 'index', 'urls']).flatMap((saved): Repair[] => {
        const { urls = [], ...params } = saved;
        const now = present.find(({ name, index }) => name === saved.name && index === saved.index);
        if (now ? hasAll(now, saved) : !hasUrls(saved)) return [];
        const key = `action ${asString(saved.name)} ${JSON.stringify(saved.index)}`;
        const calls = [api.call('/settings/actions', { ...params, 'urls[]': urls })];
        return [{ key, finding: now && hasUrls(now) ? 'different' : 'missing', calls }];
      });
    },
  };
  return [actions];
}
