import { readFileSync } from 'node:fs';
import { isAdopted } from '../../core/device.js';
import { badInput, fileError } from '../../core/errors.js';
import type { Plan, Result } from '../../core/outcome.js';
import type { UpdateFile } from '../../drivers/capabilities/ota.js';
import type { DeviceContext } from '../../drivers/context.js';
import { digest } from '../../formats/image/bytes.js';
import { resolveDevices } from '../../runtime/resolve.js';
import type { Session } from '../../runtime/session.js';
import type { Task } from '../../runtime/task.js';
import { type BuildRecord, imagePath } from '../../store/builds.js';
import { recordsOf } from './build-records.js';
import { toUpdateFile } from './image.js';
import { knownAccess, reachWithAnyLogin } from './logins.js';
import { type Rollout, updateAll } from './rollout.js';
import { inspect, planUpdate, type Update } from './update.js';
import { isSameFirmware } from './verify.js';

const OTHER_WAY = 'Install it from its source with `espctl ota update`.';

function readKept(path: string, { md5, source, name, version }: NonNullable<BuildRecord['image']>): UpdateFile {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw fileError(error, 'read', path);
  }
  if (digest('md5', bytes) !== md5) throw badInput(`The kept image ${path} is damaged.`, OTHER_WAY);
  const sibling = (other: string): Promise<never> =>
    Promise.reject(badInput(`Installing ${source} also takes ${other}, which espctl did not keep.`, OTHER_WAY));
  return { ...toUpdateFile(bytes, source), name, version, sibling };
}

async function planRollback(
  context: DeviceContext & Task,
  options: Rollout,
  signal: AbortSignal,
): Promise<Plan<Update>> {
  const { device, session } = context;
  const records = recordsOf(context);
  await reachWithAnyLogin(context, knownAccess(context, undefined));
  // Firmware that accepts an image while it answers nothing else is taken to run the last one.
  const { worksWhenSilent } = await context.use('ota');
  const installed = worksWhenSilent ? undefined : await inspect(context, signal);
  const present = installed ? records.findIndex((record) => isSameFirmware(record, installed)) : 0;
  const record = records.slice(present + 1).find(({ image }) => image);
  if (!record?.image || !isAdopted(device)) {
    throw badInput(
      `espctl has no earlier image of ${device.name}.`,
      'It keeps the last two that it installed on an adopted device. Install another with `espctl ota update`.',
    );
  }
  const file = readKept(imagePath(session.store.home, device, record.image.md5), record.image);
  const release = { source: file.source, record, fileFor: async () => file };
  return planUpdate(context, release, signal, { ...options, allowDowngrade: true, allowOtherProduct: true });
}

/** Reinstalls the image that each selected device ran before its present one. */
export async function rollBack(session: Session, options: Rollout): Promise<Result<Update>[]> {
  return updateAll(session, await resolveDevices(session, { capability: 'ota' }), options, {
    plan: (context, signal) => planRollback(context, options, signal),
    failsAlone: () => true,
  });
}
