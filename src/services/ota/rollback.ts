import { isAdopted } from '../../core/device.js';
import { badInput } from '../../core/errors.js';
import type { Plan, Result } from '../../core/outcome.js';
import type { DeviceContext } from '../../drivers/context.js';
import { resolveDevices } from '../../runtime/resolve.js';
import type { Session } from '../../runtime/session.js';
import type { Task } from '../../runtime/task.js';
import { imagePath } from '../../store/builds.js';
import { recordsOf } from './build-records.js';
import type { Releases } from './release.js';
import { type Rollout, updateAll } from './rollout.js';
import { inspect, planUpdate, type Update } from './update.js';
import { isSameFirmware } from './verify.js';

async function planRollback(
  context: DeviceContext & Task,
  releases: Releases,
  options: Rollout,
  signal: AbortSignal,
): Promise<Plan<Update>> {
  const { device, session } = context;
  const records = recordsOf(context);
  // Firmware that accepts an image while it answers nothing else is taken to run the last one.
  const { worksWhenSilent } = await context.use('ota');
  const installed = worksWhenSilent ? undefined : await inspect(context, signal);
  const present = installed ? records.findIndex((record) => isSameFirmware(record, installed)) : 0;
  const { image, inputs } = records.slice(present + 1).find((record) => record.image) ?? {};
  if (!image || !isAdopted(device)) {
    throw badInput(
      `espctl has no earlier image of ${device.name}.`,
      'It keeps the last two that it installed on an adopted device. Install another with `espctl ota update`.',
    );
  }
  const release = releases.kept(imagePath(session.store.home, device, image.md5), image, inputs);
  return planUpdate(context, release, signal, { ...options, allowDowngrade: true, allowOtherProduct: true });
}

/** Reinstalls the image that each selected device ran before its present one. */
export async function rollBack(session: Session, releases: Releases, options: Rollout): Promise<Result<Update>[]> {
  return updateAll(session, await resolveDevices(session, { capability: 'ota' }), options, {
    plan: (context, signal) => planRollback(context, releases, options, signal),
    failsAlone: () => true,
  });
}
