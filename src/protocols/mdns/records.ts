import type { ResponsePacket } from 'multicast-dns';

const MAX_RECORDS = 100_000;

/** A service, or with no port a host that was asked for by name. */
export interface MdnsAnswer {
  /** The service type or the host name that was asked for. */
  question: string;
  instance: string;
  ip: string;
  port?: number;
  txt: Map<string, string>;
}

export interface MdnsSearch {
  /** Such as `_http._tcp.local`. */
  services: string[];
  hosts: string[];
}

export type Question = { name: string; type: 'PTR' | 'SRV' | 'TXT' | 'A' };

function readTxt(data: unknown): Map<string, string> {
  const pairs = [data].flat().map((entry) => /^([^=]*)=?(.*)$/s.exec(String(entry)) ?? []);
  return new Map(pairs.map(([, key = '', value = '']) => [key.toLowerCase(), value]));
}

/** The records received so far, by their names in lower case. One service's may come in several packets. */
export class Records {
  readonly #search: MdnsSearch;
  readonly #instances = new Map<string, { name: string; service: string }>();
  readonly #targets = new Map<string, { host: string; port: number }>();
  readonly #texts = new Map<string, Map<string, string>>();
  readonly #ips = new Map<string, string>();
  #count = 0;

  constructor(search: MdnsSearch) {
    this.#search = search;
  }

  take({ answers, additionals }: ResponsePacket): void {
    for (const record of [...answers, ...additionals]) {
      const name = record.name.toLowerCase();
      // A lifetime of 0 is a goodbye.
      if (record.type === 'OPT' || record.ttl === 0 || ++this.#count > MAX_RECORDS) continue;
      if (record.type === 'A') this.#ips.set(name, record.data);
      else if (record.type === 'TXT') this.#texts.set(name, readTxt(record.data));
      else if (record.type === 'SRV') {
        this.#targets.set(name, { host: record.data.target.toLowerCase(), port: record.data.port });
      } else if (record.type === 'PTR' && this.#search.services.includes(name)) {
        this.#instances.set(record.data.toLowerCase(), { name: record.data, service: name });
      }
    }
  }

  /** Returns the complete answers, and the questions that would complete the rest. */
  sort(): { answers: MdnsAnswer[]; missing: Question[] } {
    const answers = this.#search.hosts.flatMap((host): MdnsAnswer[] => {
      const ip = this.#ips.get(host);
      return ip ? [{ question: host, instance: host.replace(/\.local$/, ''), ip, txt: new Map() }] : [];
    });
    const missing: Question[] = [];
    for (const [key, { name, service }] of this.#instances) {
      const [target, txt] = [this.#targets.get(key), this.#texts.get(key)];
      const ip = target && this.#ips.get(target.host);
      if (!txt) missing.push({ name, type: 'TXT' });
      if (!ip) missing.push(target ? { name: target.host, type: 'A' } : { name, type: 'SRV' });
      if (!target || !ip || !txt) continue;
      answers.push({ question: service, instance: name.slice(0, -service.length - 1), ip, port: target.port, txt });
    }
    return { answers, missing };
  }
}
