import { isDeepStrictEqual } from 'node:util';
import type { Device } from '../../core/device.js';
import type { JsonObject } from '../../core/json.js';
import { confirmed, hasReport, type Result, sent } from '../../core/outcome.js';
import { runEach, runTask } from '../run/runner.js';
import { selectAdopted } from '../run/select.js';
import type { Session } from '../session.js';
import { describeBroker, describeEntry, readEntry, visitAdopted } from './describe.js';
import { type Entry, formatFleet } from './format.js';

const TITLE = 'An espctl fleet file. See `espctl fleet plan`, `espctl fleet apply` and `espctl fleet schema`.';
const UNREAD = 'It could not be read, so its settings and firmware are missing here.';

export interface Exported {
  /** The fleet file. A device that could not be read is in it with what the registry knows. */
  text: string;
  results: Result<JsonObject>[];
}

export async function exportFleet(session: Session): Promise<Exported> {
  const byName = (one: Device, other: Device): number => (one.name.toLowerCase() < other.name.toLowerCase() ? -1 : 1);
  const devices = (await selectAdopted(session, { everyByDefault: true })).sort(byName);
  const url = session.store.registry.broker;
  const broker = url === null ? undefined : describeBroker(session, url);
  const read = await runEach(session, devices, async (device) => {
    const visit = visitAdopted(session, device);
    const result = await runTask(visit, async () => {
      const { entry, secondHand } = await readEntry(visit, device);
      return secondHand ? sent(entry, secondHand) : confirmed(entry);
    });
    return { device, result };
  });
  session.signal.throwIfAborted();
  const entries = read.map(({ device, result }): Entry => {
    const entry = hasReport(result) ? result.data : describeEntry(session, device);
    return {
      name: device.name,
      entry: isDeepStrictEqual(entry.broker, broker ?? 'none') ? { ...entry, broker: undefined } : entry,
      remark: hasReport(result) ? undefined : UNREAD,
    };
  });
  return { text: formatFleet(TITLE, entries, broker), results: read.map(({ result }) => result) };
}
