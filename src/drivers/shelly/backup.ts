import { EspctlError } from '../../core/errors.js';
import { confirmed, hazard } from '../../core/outcome.js';
import { listed, shorten } from '../../core/text.js';
import type { Backup, BackupFile } from '../capabilities/backup.js';
import type { DeviceContext } from '../context.js';
import { type Files, type Repair, savedList } from './backup-part.js';
import { shellyOf } from './client.js';
import { gen1Parts } from './gen1/backup.js';
import { gen2Parts } from './gen2/backup.js';

const CHANGES = {
  missing: { to: 'as saved' },
  extra: { from: 'present' },
  different: { from: 'changed', to: 'as saved' },
};

const keysOf = (repairs: Repair[]): string => listed(repairs.map(({ key }) => key));

export function open(context: DeviceContext): Backup {
  const { api } = context.shared(shellyOf);
  const parts = api.gen === 1 ? gen1Parts(api) : gen2Parts(api);
  /** Each part may take many requests, so it has a deadline of its own. */
  const step = <T>(signal: AbortSignal, work: (signal: AbortSignal) => Promise<T>): Promise<T> =>
    context.step(signal, context.timeoutFor(30_000), work);
  const isBlank = (files: Files): boolean =>
    !parts.some(({ file, isInUse = Boolean }) => savedList(files, file).some(isInUse));
  return {
    async read(signal) {
      const files: BackupFile[] = [];
      for (const part of parts) files.push(...(await step(signal, part.read)));
      return {
        files,
        omitted: api.gen === 1 ? [] : ['certificates and Bluetooth pairings'],
        hasLost: (saved) => isBlank(new Map(files.map(({ name, content }) => [name, content]))) && !isBlank(saved),
      };
    },

    async restore(files, _options, signal) {
      const saved = parts.filter(({ file }) => files.has(file));
      const repairs: Repair[] = [];
      for (const part of saved) repairs.push(...(await step(signal, (signal) => part.compare(files, signal))));
      if (repairs.length === 0) return undefined;
      const lost = repairs.filter(({ finding }) => finding !== 'missing');
      return {
        changes: repairs.map(({ key, finding }) => ({ key, ...CHANGES[finding] })),
        // The calls themselves may hold tokens.
        sends: repairs.flatMap(({ key, calls }) => [
          ...new Set(calls.map(({ text }) => `${shorten(text.split(/ \{|\?/)[0] ?? '', 60)} for ${key}`)),
        ]),
        effects: hazard(lost.length > 0 ? `erase or overwrite ${keysOf(lost)} on ${context.device.name}` : undefined),
        async perform(signal) {
          // Each part is compared again in its turn, since a schedule needs the id that its script has just been given.
          for (const part of saved) {
            const compare = (): Promise<Repair[]> => step(signal, (signal) => part.compare(files, signal));
            const calls = (await compare()).flatMap(({ calls }) => calls);
            for (const { send } of calls) await step(signal, send);
            const left = calls.length > 0 ? await compare() : [];
            if (left.length > 0)
              throw new EspctlError('NOT_CONFIRMED', `The Shelly did not store ${keysOf(left)} as saved.`);
          }
          return confirmed({});
        },
      };
    },
  };
}
