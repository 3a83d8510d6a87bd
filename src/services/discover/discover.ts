import { parseAddress } from '../../core/address.js';
import type { Device, Identity } from '../../core/device.js';
import type { ErrorReport, Result } from '../../core/outcome.js';
import { runEach } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import type { AdoptRequest } from '../adopt/adopt.js';
import type { DeviceDescription } from '../device/devices.js';
import { type Find, recordFinder, type Source } from './finds.js';
import { LOCKED, servesDirectly } from './scan.js';
import { type SearchOptions, search } from './search.js';
import { newAddressOf, updateAddress } from './update-address.js';

/** A device that was found, as scripts see it. */
export interface Discovered {
  /** `mended`: the address was updated. `moved`: the record still has the old one. `locked`: a login is needed. */
  state: 'new' | 'adopted' | 'mended' | 'moved' | 'locked';
  /** Its name in the registry. */
  name: string | null;
  /** The device's own name. */
  title: string;
  kind: string | null;
  address: string | null;
  mac: string | null;
  firmware: Identity['firmware'];
  /** The name to use with `adopt --kind`. */
  brokerName: string | null;
  sources: Source[];
  /** Why a `moved` record was not updated. */
  error?: ErrorReport;
}

export interface Discovery {
  devices: Discovered[];
  /** The result for each record whose address had changed. */
  updates: Result<DeviceDescription>[];
  isComplete: boolean;
}

function describe(find: Find, record: Device | undefined): Discovered {
  const isLocked = find.kind === LOCKED;
  return {
    state: record ? 'adopted' : isLocked ? 'locked' : 'new',
    name: record?.name ?? null,
    title: find.title,
    kind: isLocked ? (record?.kind ?? null) : find.kind,
    address: find.address ?? null,
    mac: find.mac ?? record?.mac ?? null,
    firmware: find.firmware ?? record?.firmware ?? { name: null, version: null },
    brokerName: find.brokerName ?? null,
    sources: find.sources,
  };
}

/** Finds devices, and updates the records of those whose address has changed. */
export async function discover(session: Session, options: SearchOptions & { mayLogIn?: boolean }): Promise<Discovery> {
  const recordOf = recordFinder(session.store.registry.devices);
  const { finds, isComplete } = await search(session, options);
  const updates: Discovery['updates'] = [];
  const devices = await runEach(session, finds, async (find): Promise<Discovered> => {
    const record = recordOf(find);
    const found = describe(find, record);
    const address = record && (await newAddressOf(session, record, find));
    if (!record || !address) return found;
    const result = await updateAddress(session, record, address, options.mayLogIn ?? false);
    updates.push(result);
    if (result.outcome !== 'confirmed') return { ...found, state: 'moved', error: result.error };
    return { ...found, state: 'mended', address: result.data.address };
  });
  const { compare } = new Intl.Collator('en', { numeric: true });
  devices.sort((one, other) => compare(one.name ?? one.title, other.name ?? other.title));
  return { devices, updates, isComplete };
}

/** How to adopt all new devices or, at a terminal, those that the user selects. */
export async function requestsFor(
  session: Session,
  devices: Discovered[],
  shared: Omit<AdoptRequest, 'target'>,
): Promise<AdoptRequest[]> {
  return runEach(session, await chooseWhatToAdopt(session, devices), async (device) => ({
    ...shared,
    ...(await routeTo(session, device)),
  }));
}

async function chooseWhatToAdopt(session: Session, devices: Discovered[]): Promise<Discovered[]> {
  const fresh = devices.filter(({ state }) => state === 'new');
  const choices = devices
    .filter(({ name }) => name === null)
    .map((device) => ({
      name: `${device.title} (${device.kind ?? 'needs a login'}, ${device.address ?? 'on the broker'})`,
      value: device,
    }));
  if (choices.length === 0 || session.settings.yes) return fresh;
  return (await session.ask((prompter) => prompter.chooseMany('Adopt which?', choices, fresh))) ?? fresh;
}

/** Prefers the address, which allows more than a name on the broker does, such as settings and updates. */
async function routeTo(session: Session, device: Discovered): Promise<Pick<AdoptRequest, 'target' | 'kind'>> {
  const { address, brokerName, mac, sources } = device;
  const kind = device.kind ?? undefined;
  if (address === null || (sources[0] === 'broker' && !(await servesDirectly(session, parseAddress(address).host)))) {
    return { target: brokerName ?? device.title, kind };
  }
  // A device that reports its MAC needs no kind, and may turn out to be of a more specific one.
  return { target: address, kind: mac === null ? kind : undefined };
}
