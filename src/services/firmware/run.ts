import { join, resolve } from 'node:path';
import { onAbort } from '../../core/async.js';
import { type Stamped, stamp } from '../../core/events.js';
import { cacheFolder } from '../../core/paths.js';
import { Queue } from '../../core/queue.js';
import { STOP_GRACE_MS } from '../../runtime/process-tree.js';
import { buildFirmware } from './build.js';
import { boot, type Instance, prepareInstance, prepareStockInstance } from './instance.js';
import { preloadEnvironment, readStockProgram } from './own-file.js';
import { type BuildChoice, toRecipe } from './recipe.js';
import type { BuildContext } from './toolchain.js';

export interface RunChoice extends Omit<BuildChoice, 'chip'> {
  /** 0 takes a free port. */
  port: number;
  apiPort: number;
  /** By default a folder in the cache for this source and port, so that a second run is the same device. */
  state?: string;
}

type ReadyEvent = { type: 'ready'; hasRestApi: boolean } & Instance;
export type RunEvent = ReadyEvent | { type: 'log'; message: string } | { type: 'reboot' };

async function keepRunning(
  instance: ReadyEvent,
  { env, signal }: BuildContext,
  emit: (event: RunEvent) => void,
): Promise<void> {
  while (!signal.aborted) {
    const { ready, ended, kill } = boot(instance, env, (message) => emit({ type: 'log', message }));
    const stopListening = onAbort(signal, () => {
      kill('SIGTERM');
      setTimeout(kill, STOP_GRACE_MS, 'SIGKILL').unref();
    });
    const announced = ready.then(() => emit(instance));
    await Promise.all([announced, ended]).finally(stopListening);
    emit({ type: 'reboot' });
  }
}

/** Builds for the host and keeps the firmware running, through its reboots, until the signal aborts. */
export async function* runFirmware(choice: RunChoice, context: BuildContext): AsyncGenerator<Stamped<RunEvent>> {
  const build = await buildFirmware({ ...choice, chip: 'host' }, context);
  const { name, file } = toRecipe(choice);
  const label = `${name}-${choice.port || `pid${process.pid}`}`;
  const state = resolve(choice.state ?? join(cacheFolder(context.env), 'firmware', 'instances', label));
  const stock = file === undefined ? undefined : readStockProgram(build, file);
  const instance = stock
    ? await prepareStockInstance(build.otaImage, state, choice.apiPort, stock)
    : await prepareInstance(build.otaImage, state, choice.port, choice.apiPort);
  const env = file === undefined ? context.env : await preloadEnvironment(instance, stock, context);
  const ready: ReadyEvent = { type: 'ready', ...instance, hasRestApi: !stock };

  const events = new Queue<Stamped<RunEvent>>();
  const power = new AbortController();
  const emit = (event: RunEvent) => events.push(stamp(event));
  const running = keepRunning(ready, { ...context, env, signal: power.signal }, emit).catch((error) =>
    events.fail(error),
  );
  try {
    for (;;) yield await events.shift(context.signal);
  } finally {
    power.abort();
    await running;
  }
}
