import { abortable } from '../../core/async.js';
import type { Device } from '../../core/device.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { parseMac } from '../../core/mac.js';
import { isAction, type Plan, type Report, unchanged } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import { compareVersions } from '../../core/version.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { Task } from '../../runtime/task.js';
import type { Releases } from '../ota/release.js';
import { planLeftOver, planUpdate, type Update } from '../ota/update.js';
import type { FleetOptions, Part } from './part.js';
import type { Visit } from './visit.js';

const isSame = (one: string, other: string): boolean => compareVersions(one, other) === 'same';

/** An earlier run may have ended between its upload and the check of the device's settings. */
async function planRecovery(visit: Visit, device: Device, signal: AbortSignal): Promise<Part | undefined> {
  const planned = await visit.withLink(device, planLeftOver, signal);
  if (!planned || !isAction(planned)) return undefined;
  const perform = (signal: AbortSignal): Promise<Report<unknown>> =>
    visit.withLink(
      device,
      async (context, signal): Promise<Report<unknown>> => {
        const step = (await planLeftOver(context, signal)) ?? unchanged({});
        return isAction<unknown>(step) ? step.perform(signal) : step;
      },
      signal,
    );
  return { changes: [{ key: 'settings', to: 'as before the interrupted update' }], sends: planned.sends, perform };
}

/** The firmware updates of one run. They go one at a time, and none starts after one has failed. */
export class Updates {
  readonly #releases: Releases;
  readonly #options: FleetOptions;
  #lastTurn: Promise<unknown> = Promise.resolve();
  #failedOn: string | undefined;

  constructor(releases: Releases, options: FleetOptions) {
    this.#releases = releases;
    this.#options = options;
  }

  async plan(
    visit: Visit,
    device: Device,
    running: string | undefined,
    signal: AbortSignal,
  ): Promise<Part | undefined> {
    const { source } = visit.declaration.firmware;
    const version = visit.declaration.firmware.version ?? (source && (await this.#versionIn(source, visit, signal)));
    if (!version) return planRecovery(visit, device, signal);
    if (running === undefined) visit.warn(`It tells no firmware version, so ${version} could not be checked.`);
    if (running === undefined || isSame(version, running)) return planRecovery(visit, device, signal);
    const changes = [{ key: 'firmware', from: running, to: version }];
    if (source === undefined) {
      const message = `It runs ${running}, and the file gives no source for ${version}.`;
      const hint = 'Add "source" under "firmware", or change the version.';
      return {
        changes,
        sends: [],
        blockedBy: new EspctlError('NOT_CONFIRMED', message, { hint, maybeApplied: false }),
      };
    }
    if (this.#options.isPlan) return { changes, sends: [] };
    const planOn = (context: DeviceContext & Task): Promise<Plan<Update>> =>
      this.#planUpdate(context, source, version, signal);
    const step = await visit.withLink(device, planOn, signal);
    if (!isAction(step)) throw badInput(`It already has what the firmware's source holds, which is not ${version}.`);
    const perform = (signal: AbortSignal): Promise<Report<Update>> =>
      visit.withLink(
        device,
        async (context, signal) => {
          // While it waited for its turn, an alarm may have begun or the address may have changed hands.
          await context.step(signal, NO_DEADLINE, (signal) => this.#takeTurn(context, signal));
          visit.checkMac(parseMac((await (await context.use('health')).check(signal)).mac), device.mac);
          return this.#install(await planOn(context), version, device.name, signal);
        },
        signal,
      );
    return { changes, sends: step.sends, guard: step.guard, perform };
  }

  async #versionIn(source: string, visit: Visit, signal: AbortSignal): Promise<string> {
    const { manifest } = await visit.step(signal, NO_DEADLINE, () => this.#releases.open(source));
    if (manifest?.version) return manifest.version;
    throw badInput("The firmware's source names no version.", 'Add "version" under "firmware".');
  }

  async #planUpdate(
    context: DeviceContext & Task,
    source: string,
    version: string,
    signal: AbortSignal,
  ): Promise<Plan<Update>> {
    const release = await context.step(signal, NO_DEADLINE, () => this.#releases.open(source));
    const offered = release.manifest?.version;
    if (offered && !isSame(offered, version)) {
      throw badInput(
        `The file asks for ${version}, but ${release.source} offers ${offered}.`,
        'Change one of the two.',
      );
    }
    return planUpdate(context, release, signal, { allowDowngrade: this.#options.allowDowngrade, resumes: true });
  }

  /** Resolves when it is this link's turn, which lasts until the link is closed. */
  async #takeTurn(context: DeviceContext & Task, signal: AbortSignal): Promise<void> {
    const closed = new Promise((resolve) => context.defer(() => resolve(undefined)));
    const before = this.#lastTurn;
    this.#lastTurn = Promise.all([before, closed]);
    await abortable(before, signal);
    if (this.#failedOn === undefined) return;
    throw new EspctlError('UNSAFE', `It was left as it is, because the update of ${this.#failedOn} failed.`, {
      hint: 'Find out why, and run this again.',
      maybeApplied: false,
    });
  }

  async #install(step: Plan<Update>, version: string, name: string, signal: AbortSignal): Promise<Report<Update>> {
    this.#failedOn = name;
    const report = isAction(step) ? await step.perform(signal) : step;
    const running = report.data.version;
    if (running !== null && !isSame(version, running)) {
      throw new EspctlError('NOT_CONFIRMED', `After the update it runs ${running}, not ${version}.`, {
        hint: 'Check that "source" and "version" belong together.',
      });
    }
    this.#failedOn = undefined;
    return report;
  }
}
