import { addressLabel } from '../../runtime/select.js';
import type { Declaration } from './declaration.js';

const WORDS = { name: 'name', mac: 'MAC', address: 'address', clientId: 'client id' };

/** Something that an entry shares with an earlier one. */
export interface Twin {
  key: keyof typeof WORDS;
  /** The key in words. */
  what: string;
  /** The earlier entry. */
  holder: string;
}

/** Two entries for one board would undo each other on every run, and twin client ids throw each other off a broker. */
export function twinCheck(): (device: Declaration) => Twin[] {
  const holders = new Map<string, string>();
  return ({ name, kind, mac, address, broker, options: { clientId, topicPrefix, topicSuffix } }) => {
    const { host, port } = broker?.config ?? {};
    const marks: [Twin['key'], string | undefined][] = [
      ['name', name.toLowerCase()],
      ['mac', mac],
      ['address', address && addressLabel(address)],
      ['clientId', clientId && `${clientId} ${host} ${port} ${topicPrefix} ${topicSuffix}`],
      // A broker tells its clients apart by the id alone, whatever their topics.
      ['clientId', clientId && host && `${clientId} ${host} ${port} ${kind}`],
    ];
    return marks.flatMap(([key, mark]) => {
      const holder = mark && holders.get(`${key} ${mark}`);
      if (!holder) holders.set(`${key} ${mark}`, name);
      return holder ? { key, what: WORDS[key], holder } : [];
    });
  };
}
