import { badInput } from '../../core/errors.js';
import type { Result } from '../../core/outcome.js';
import type { Session } from '../../runtime/session.js';
import type { DeviceDescription } from '../device/devices.js';
import { isNodePath } from '../esphome-folder/paths.js';
import type { BuildContext } from '../firmware/toolchain.js';
import { type AdoptRequest, adopt } from './adopt.js';
import { readAdoptFile } from './device-list.js';
import { askWhatToAdopt } from './wizard.js';

/** Adopts addresses, names on the broker, YAML files and folders, and the rows of a list. With none, it asks. */
export async function adoptTargets(
  session: Session,
  { targets, file }: { targets: string[]; file?: string },
  shared: Omit<AdoptRequest, 'target'>,
  build: () => BuildContext,
): Promise<Result<DeviceDescription>[]> {
  const listed = file === undefined ? [] : await readAdoptFile(session, file, shared);
  const paths = shared.kind === undefined ? targets.filter(isNodePath) : [];
  const addresses = targets.filter((target) => !paths.includes(target));
  const requests = [...addresses.map((target) => ({ ...shared, target })), ...listed];
  const wanted = requests.length + paths.length > 0 ? { requests, paths } : await askWhatToAdopt(session, shared);
  if (wanted.paths.length === 0) return adopt(session, wanted.requests);
  if (shared.config) throw badInput('--config is not for YAML files.', 'Adopt them, and then use `espctl config set`.');
  const { adoptFolder } = await import('../esphome-folder/adopt.js');
  const nodes = await adoptFolder(session, wanted.paths, shared, build());
  return [...nodes, ...(await adopt(session, wanted.requests))];
}
