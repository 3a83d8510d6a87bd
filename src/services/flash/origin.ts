import type { DeviceSecrets } from '../../core/device.js';
import { messageOf } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { NO_DEADLINE } from '../../core/step.js';
import { readLocation } from '../../protocols/download.js';
import { createDeviceContext } from '../../runtime/device-context.js';
import type { Task } from '../../runtime/task.js';
import type { Artifacts } from '../firmware/artifacts.js';
import { recordInstalled, rememberSource } from '../ota/build-records.js';
import { toUpdateImage } from '../ota/image.js';
import { accessOf, secretsIn } from '../ota/logins.js';
import type { Release } from '../ota/release.js';
import { inspect } from '../ota/update.js';

/** The profile or YAML file that a board is flashed from. */
export interface Origin {
  /** What the new firmware asks of a client. */
  secrets: DeviceSecrets;
  /** Makes it the source of the adopted device. A failure is only a warning, since the board is adopted by then. */
  remember(name: string, signal: AbortSignal): Promise<void>;
}

export function originOf(release: Release, { otaImage, name, version }: Artifacts, task: Task): Origin | undefined {
  const { built, source } = release;
  if (!built) return undefined;
  const record = async (deviceName: string, parent: AbortSignal): Promise<void> => {
    const device = task.session.store.devices.find('name', deviceName);
    if (!device) return;
    const context = createDeviceContext(task.session, device);
    await context.run(async (signal) => {
      await rememberSource(context, built);
      const bytes = await readLocation(otaImage, LIMITS.imageBytes, task, signal);
      const image = { ...toUpdateImage(bytes, source), name, version };
      await recordInstalled(context, release, await inspect(context, signal), image);
    }, parent);
  };
  return {
    secrets: secretsIn(accessOf(release) ?? {}),
    remember: (deviceName, signal) =>
      task
        .step(signal, NO_DEADLINE, (signal) => record(deviceName, signal))
        .catch((error: unknown) => task.warn(`espctl could not record what ${deviceName} runs. ${messageOf(error)}`)),
  };
}
