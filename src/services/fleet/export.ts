import { isDeepStrictEqual } from 'node:util';
import type { Device } from '../../core/device.js';
import type { JsonObject } from '../../core/json.js';
import { confirmed, hasReport, type Result, sent } from '../../core/outcome.js';
import { runEach, runTask } from '../../runtime/runner.js';
import { selectAdopted } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { writeAtomically } from '../../store/files.js';
import { selectorsOf } from './apply.js';
import type { Declaration } from './declaration.js';
import { describeBroker, describeEntry, readEntry, targetOf, unlessEmpty } from './describe.js';
import { type Entry, formatFleet } from './format.js';
import { storedLabels } from './labels.js';
import { readBack } from './read-back.js';
import { twinCheck } from './twins.js';

const TITLE = 'An espctl fleet file. See `espctl fleet plan`, `espctl fleet apply` and `espctl fleet schema`.';
const UNREAD = 'The device could not be read, so its settings and firmware are missing here.';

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
    const target = targetOf(session, device);
    let declared: Declaration[] = [];
    const result = await runTask(target.probe, async (signal) => {
      const { entry, secondHand } = await readEntry(target, device, signal);
      declared = await readBack(session, device.name, entry);
      return secondHand ? sent(entry, secondHand) : confirmed(entry);
    });
    const described = hasReport(result) ? { entry: result.data, declared } : await fromRecord(session, device);
    return { name: device.name, result, ...described };
  });
  session.signal.throwIfAborted();
  const findTwins = twinCheck();
  const entries = read.map(({ name, result, entry, declared }): Entry => {
    const kept = { ...entry };
    if (isDeepStrictEqual(entry.broker, broker ?? 'none')) kept.broker = undefined;
    const remarks = new Set(hasReport(result) ? [] : [UNREAD]);
    for (const { key, what, holder } of declared.flatMap(findTwins)) {
      kept[key] = undefined;
      remarks.add(`Its ${what} is left out, because ${holder} has the same one.`);
    }
    const remark = [...remarks].join(' ') || undefined;
    if (remark && hasReport(result)) session.ui.warn(`${name}: ${remark}`);
    return { name, entry: kept, remark };
  });
  const labels = selectorsOf(session) ? undefined : unlessEmpty(storedLabels(session));
  return { text: formatFleet(TITLE, entries, { broker, labels }), results: read.map(({ result }) => result) };
}

export function saveExport(session: Session, path: string, text: string): void {
  if (!session.settings.dryRun) writeAtomically(path, text);
}

/** The entry of a device that could not be read. It is empty if even the record does not fit in a fleet file. */
async function fromRecord(session: Session, device: Device): Promise<{ entry: JsonObject; declared: Declaration[] }> {
  const entry = describeEntry(session, device);
  return readBack(session, device.name, entry).then(
    (declared) => ({ entry, declared }),
    () => ({ entry: {}, declared: [] }),
  );
}
