import { join, resolve } from 'node:path';
import { onAbort } from '../../core/async.js';
import { type Stamped, stamp } from '../../core/events.js';
import { cacheFolder } from '../../core/paths.js';
import { Queue } from '../../core/queue.js';
import { STOP_GRACE_MS } from '../../runtime/process-tree.js';
import { buildFirmware } from './build.js';
import { boot, type Instance, prepareInstance } from './instance.js';
import { type BuildChoice, toRecipe } from './recipe.js';
import type { BuildContext } from './toolchain.js';

export interface RunChoice extends Omit<BuildChoice, 'chip'> {
  /** 0 takes a free port. */
  port: number;
  apiPort: number;
  /** By default a folder in the cache for this source and port, so that a second run is the same device. */
  state?: string;
}

export type RunEvent = ({ type: 'ready' } & Instance) | { type: 'log'; message: string } | { type: 'reboot' };

async function keepRunning(
  instance: Instance,
  { env, signal }: BuildContext,
  emit: (event: RunEvent) => void,
): Promise<void> {
  while (!signal.aborted) {
    const { ready, ended, kill } = boot(instance, env, (message) => emit({ type: 'log', message }));
    const stopListening = onAbort(signal, () => {
      kill('SIGTERM');
      setTimeout(kill, STOP_GRACE_MS, 'SIGKILL').unref();
    });
    const announced = ready.then(() => emit({ type: 'ready', ...instance }));
    await Promise.all([announced, ended]).finally(stopListening);
    emit({ type: 'reboot' });
  }
}

/** Builds for the host and keeps the firmware running, through its reboots, until the signal aborts. */
export async function* runFirmware(choice: RunChoice, context: BuildContext): AsyncGenerator<Stamped<RunEvent>> {
  const { otaImage } = await buildFirmware({ ...choice, chip: 'host' }, context);
  const label = `${toRecipe(choice).name}-${choice.port || `pid${process.pid}`}`;
  const state = resolve(choice.state ?? join(cacheFolder(context.env), 'firmware', 'instances', label));
  const instance = await prepareInstance(otaImage, state, choice.port, choice.apiPort);

  const events = new Queue<Stamped<RunEvent>>();
  const power = new AbortController();
  const emit = (event: RunEvent) => events.push(stamp(event));
  const running = keepRunning(instance, { ...context, signal: power.signal }, emit).catch((error) =>
    events.fail(error),
  );
  try {
    for (;;) yield await events.shift(context.signal);
  } finally {
    power.abort();
    await running;
  }
}
