import { abortable } from '../../core/async.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { parseMac } from '../../core/mac.js';
import { type Action, isAction, type Plan, perform, type Report, unchanged } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import { compareVersions } from '../../core/version.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { Task } from '../../runtime/task.js';
import type { Adoption, Difference } from '../adopt/adoption.js';
import { isYamlPath } from '../esphome-folder/paths.js';
import { compareWithSource } from '../ota/build-records.js';
import { notesOf } from '../ota/notes.js';
import { checkNode } from '../ota/own-node.js';
import type { BuiltSource, Release, Releases } from '../ota/release.js';
import { inspect, planLeftOver, planUpdate, type Update } from '../ota/update.js';
import type { FleetOptions } from './declaration.js';
import { checkMac, type Target, withDevice } from './target.js';

type PlanOn = (context: DeviceContext & Task, signal: AbortSignal) => Promise<Plan<Update>>;

const isSame = (one: string, other: string): boolean => compareVersions(one, other) === 'same';

/** An earlier run may have ended between its upload and the check of the device's settings. */
async function planRecovery(target: Target, adoption: Adoption, signal: AbortSignal): Promise<Difference | undefined> {
  const planned = await withDevice(target, adoption, signal, planLeftOver);
  if (!planned || !isAction(planned)) return undefined;
  return {
    changes: [{ key: 'settings', to: 'as before the interrupted update' }],
    sends: planned.sends,
    perform: (signal) =>
      withDevice(target, adoption, signal, async (context, signal) =>
        perform<unknown>((await planLeftOver(context, signal)) ?? unchanged({}), signal),
      ),
  };
}

/** The firmware updates of one run. They run one at a time, and none starts after one has failed. */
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
    target: Target,
    adoption: Adoption,
    running: string | undefined,
    signal: AbortSignal,
  ): Promise<Difference | undefined> {
    const { probe, declaration } = target;
    const { source } = declaration.firmware;
    const yaml = await this.#yamlOf(target, adoption, signal);
    if (yaml?.built?.node) return this.#planYaml(target, adoption, yaml, yaml.built, signal);
    const version = declaration.firmware.version ?? (source && (await this.#versionIn(source, probe, signal)));
    if (version && !running) probe.warn(`The device reports no firmware version, so ${version} could not be checked.`);
    if (!version || running === undefined || isSame(version, running)) return planRecovery(target, adoption, signal);
    const changes = [{ key: 'firmware', from: running, to: version }];
    if (source === undefined) {
      const message = `The device runs ${running}, and the file has no source for ${version}.`;
      const hint = 'Add "source" under "firmware", or change the version.';
      return {
        changes,
        sends: [],
        blockedBy: new EspctlError('NOT_CONFIRMED', message, { hint, maybeApplied: false }),
      };
    }
    if (this.#options.isPlan) return { changes, sends: [] };
    const planOn: PlanOn = (context, signal) => this.#planUpdate(context, source, version, signal);
    const plan = await withDevice(target, adoption, signal, planOn);
    if (!isAction(plan)) throw badInput(`The device already runs the firmware in "source", which is not ${version}.`);
    return { changes, ...this.#inTurn(target, adoption, plan, planOn, version) };
  }

  /** The YAML file that the entry names, or with no source the one that the device remembers. */
  async #yamlOf(target: Target, adoption: Adoption, signal: AbortSignal): Promise<Release | undefined> {
    const remembered = notesOf(adoption.device).source;
    const { source = remembered } = target.declaration.firmware;
    if (this.#options.keepsFirmware || source === undefined || !isYamlPath(source)) return undefined;
    return withDevice(target, adoption, signal, (context, signal) =>
      context.step(signal, NO_DEADLINE, () =>
        source === remembered ? this.#releases.remembered(context) : this.#releases.open(source),
      ),
    );
  }

  /** An edit seldom changes the version, so the device is compared with what goes into its image. */
  async #planYaml(
    target: Target,
    adoption: Adoption,
    release: Release,
    built: BuiltSource,
    signal: AbortSignal,
  ): Promise<Difference | undefined> {
    const offered = built.node?.version ?? '';
    const { version = offered } = target.declaration.firmware;
    const [installed, { state, reasons }] = await withDevice(target, adoption, signal, async (context, signal) => {
      const installed = await inspect(context, signal);
      if (built.node) checkNode(built.node, context.device, installed, {});
      return [installed, compareWithSource(context, built, installed)] as const;
    });
    const running = installed.version;
    const isOtherVersion = target.declaration.firmware.version !== undefined && !isSame(version, running ?? version);
    if (state === 'unknown') target.probe.warn(`${reasons[0]?.text}.`);
    if (state !== 'behind' && !isOtherVersion) return planRecovery(target, adoption, signal);
    const why = reasons.map(({ text }) => text).join('; ');
    const changes = [{ key: 'firmware', from: running, to: isOtherVersion ? version : `${offered} (${why})` }];
    if (!isSame(version, offered)) {
      const message = `The file asks for ${version}, but ${release.source} builds ${offered}.`;
      const hint = 'Change one of the two.';
      return {
        changes,
        sends: [],
        blockedBy: new EspctlError('NOT_CONFIRMED', message, { hint, maybeApplied: false }),
      };
    }
    if (this.#options.isPlan) return { changes, sends: [] };
    const options = { allowDowngrade: this.#options.allowDowngrade, resumes: true, isRemembered: !isOtherVersion };
    const planOn: PlanOn = (context, signal) => planUpdate(context, release, signal, options);
    const plan = await withDevice(target, adoption, signal, planOn);
    return isAction(plan) ? { changes, ...this.#inTurn(target, adoption, plan, planOn, version) } : undefined;
  }

  #inTurn(
    target: Target,
    adoption: Adoption,
    { sends, effects }: Action<Update>,
    planOn: PlanOn,
    version: string,
  ): Omit<Difference, 'changes'> {
    const install = async (context: DeviceContext & Task, signal: AbortSignal): Promise<Report<Update>> => {
      const { name, mac } = adoption.device;
      // While it waited for its turn, an alarm may have begun or another board may have got the address.
      await context.step(signal, NO_DEADLINE, (signal) => this.#takeTurn(context, signal));
      checkMac(name, parseMac((await (await context.use('health')).check(signal)).mac), mac);
      return this.#install(await planOn(context, signal), version, name, signal);
    };
    return { sends, effects, perform: (signal) => withDevice(target, adoption, signal, install) };
  }

  async #versionIn(source: string, task: Task, signal: AbortSignal): Promise<string> {
    const { manifest } = await task.step(signal, NO_DEADLINE, () => this.#releases.open(source));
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

  /** Resolves when it is this device's turn, which lasts until its context is closed. */
  async #takeTurn(context: DeviceContext & Task, signal: AbortSignal): Promise<void> {
    const closed = new Promise((resolve) => context.defer(() => resolve(undefined)));
    const before = this.#lastTurn;
    this.#lastTurn = Promise.all([before, closed]);
    await abortable(before, signal);
    if (this.#failedOn === undefined) return;
    throw new EspctlError('UNSAFE', `The device was not updated, because the update of ${this.#failedOn} failed.`, {
      hint: 'Find out why, and run this again.',
      maybeApplied: false,
    });
  }

  async #install(plan: Plan<Update>, version: string, name: string, signal: AbortSignal): Promise<Report<Update>> {
    this.#failedOn = name;
    const report = await perform(plan, signal);
    const running = report.data.version;
    if (running !== null && !isSame(version, running)) {
      throw new EspctlError('NOT_CONFIRMED', `After the update the device runs ${running}, not ${version}.`, {
        hint: 'Check that "source" and "version" belong together.',
      });
    }
    this.#failedOn = undefined;
    return report;
  }
}
