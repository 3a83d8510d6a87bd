import type { Device } from '../../core/device.js';
import { EspctlError, hasCode, toEspctlError } from '../../core/errors.js';
import { confirmed, failed, type Plan, type Report, type Result, sent, unchanged } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import { runEach, runTask } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import type { ShownChange } from '../config/change.js';
import { Releases } from '../ota/release.js';
import { type Declaration, type Fleet, SECRET_NAMES } from './declaration.js';
import { planEnrolment } from './enrolment.js';
import { Updates } from './firmware.js';
import type { Ledger } from './ledger.js';
import type { FleetOptions, Part } from './part.js';
import { recordChanges, recordFor } from './record.js';
import { missingSecret } from './references.js';
import { planSettings } from './settings.js';
import { declaredSecrets, loggedIn, Visit } from './visit.js';

/** What differs between a device and its declaration, or what did until it was applied. */
export interface Drift {
  changes: ShownChange[];
}

interface Run {
  ledger: Ledger;
  updates: Updates;
  options: FleetOptions;
}

/** Compares devices with their declarations and, unless it is a plan, changes what differs. */
export async function converge(
  session: Session,
  fleet: Fleet,
  ledger: Ledger,
  options: FleetOptions,
): Promise<Result<Drift>[]> {
  const run = { ledger, options, updates: new Updates(new Releases(session), options) };
  const convergeOne = (declaration: Declaration): Promise<Result<Drift>> => {
    const visit = new Visit(session, declaration, ledger.recordOf(declaration));
    return runTask(visit, (signal) => plan(visit, run, signal));
  };
  const results = await runEach(session, fleet.devices, convergeOne);
  try {
    if (!options.isPlan) await ledger.save(fleet.broker ? loggedIn(session, fleet.broker) : undefined);
    return results;
  } catch (error) {
    const { code, message, hint } = toEspctlError(error);
    const unrecorded = new EspctlError(code, `The device is as declared, but its record is not. ${message}`, { hint });
    return results.map((result) => (result.ok ? failed(result.device, unrecorded) : result));
  }
}

async function plan(visit: Visit, { ledger, updates, options }: Run, signal: AbortSignal): Promise<Plan<Drift>> {
  for (const name of SECRET_NAMES) {
    const secret = visit.declaration.credentials[name];
    if (secret && visit.secrets[name] === undefined) throw missingSecret(`its "${name}"`, secret);
  }
  const { identity, version, secondHand } = await visit.look(signal);
  const { device, old } = recordFor(visit, identity, ledger);
  const record: Part = { changes: await recordChanges(visit, device, old), sends: [] };
  const firmware = await updates.plan(visit, device, version, signal);
  const enrolment = await planEnrolment(visit, device, signal);
  const settings = await settingsAfter(firmware, visit, device, options, signal);
  const pending = [record, firmware, ...settings, ...enrolment].filter((part) => part !== undefined);
  const data = { changes: pending.flatMap(({ changes }) => changes) };
  const { replaces } = visit.declaration;
  const enter = (): void => {
    ledger.enter(device, declaredSecrets(visit.declaration), visit.declaredBroker);
    if (replaces && replaces !== old) ledger.drop(replaces);
  };

  if (data.changes.length === 0) {
    enter();
    return { ...unchanged(data), note: secondHand };
  }
  if (options.isPlan || visit.session.settings.dryRun) {
    for (const { blockedBy } of pending) if (blockedBy) visit.warn(blockedBy.message);
  }
  if (options.isPlan) return { ...confirmed(data), finding: true, note: secondHand };
  const sends = pending.flatMap((part) => part.sends);
  return {
    sends: sends.length > 0 ? sends : [`nothing (differences: ${listed(data.changes.map(({ key }) => key))})`],
    guard: pending.flatMap(({ guard }) => guard ?? []).join(', and ') || undefined,
    preview: data,
    async perform(signal) {
      // Entered first, so that a device on which something fails is still known. A replacement must succeed first.
      if (!replaces) enter();
      const reports = await performAll(pending, signal);
      if (replaces) enter();
      const doubt = reports.find(({ outcome }) => outcome === 'sent')?.note ?? secondHand;
      return doubt ? sent(data, doubt) : { ...confirmed(data), note: reports.find(({ note }) => note)?.note };
    },
  };
}

/** Settings that the running firmware refuses may be meant for the declared one, so they are checked after it. */
async function settingsAfter(
  firmware: Part | undefined,
  visit: Visit,
  device: Device,
  options: FleetOptions,
  signal: AbortSignal,
): Promise<Part[]> {
  const planned = (): Promise<Part[]> => planSettings(visit, device, options, signal);
  try {
    return await planned();
  } catch (error) {
    if (!firmware || firmware.blockedBy || !hasCode(error, 'BAD_INPUT')) throw error;
    const perform = async (signal: AbortSignal): Promise<Report<unknown>> => {
      const [report = unchanged({})] = await performAll(await planned(), signal);
      return report;
    };
    return [{ changes: [{ key: 'settings', to: 'as declared, if the new firmware takes them' }], sends: [], perform }];
  }
}

/** A failure says what was done before it. */
async function performAll(parts: Part[], signal: AbortSignal): Promise<Report<unknown>[]> {
  const reports: Report<unknown>[] = [];
  const done: string[] = [];
  try {
    for (const { perform, changes } of parts) {
      if (!perform) continue;
      reports.push(await perform(signal));
      done.push(...changes.map(({ key }) => key));
    }
    for (const { blockedBy } of parts) if (blockedBy) throw blockedBy;
    return reports;
  } catch (error) {
    if (done.length === 0) throw error;
    const { code, message, hint, maybeApplied } = toEspctlError(error);
    throw new EspctlError(code, `${message} Already applied: ${listed(done)}.`, { hint, maybeApplied });
  }
}
