import { badInput, EspctlError, toEspctlError } from '../../core/errors.js';
import { confirmed, failed, type Plan, type Result, sent, unchanged } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import { formatBrokerUrl } from '../../protocols/mqtt/url.js';
import { runEach, runTask } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { applyDifferences, planAdoption } from '../adopt/adoption.js';
import { type PlannedRecord, saveBroker, saveRecords } from '../adopt/registration.js';
import type { ShownChange } from '../config/change.js';
import { Releases } from '../ota/release.js';
import { planFiles } from './backup-files.js';
import { type Fleet, type FleetOptions, SECRET_NAMES } from './declaration.js';
import { Updates } from './firmware.js';
import { boardKey, type Matcher } from './match.js';
import { missingSecret } from './references.js';
import { planSettings } from './settings.js';
import { createTarget, inspect, type Target, withLogin } from './target.js';
import { recordChanges, wantedState, withOurLogin } from './wanted.js';

/** What differs between a device and its declaration, or what did until it was applied. */
export interface Drift {
  changes: ShownChange[];
}

interface Run {
  matcher: Matcher;
  updates: Updates;
  options: FleetOptions;
  /** The entry that led to each board. A host name and an IP address may lead to the same one. */
  boards: Map<string, string>;
  /** Written once, at the end. If the run is killed first, the next one learns it all from the devices again. */
  toSave: Set<PlannedRecord>;
}

/** Compares devices with their declarations and, unless it is a plan, changes what differs. */
export async function converge(
  session: Session,
  fleet: Fleet,
  matcher: Matcher,
  options: FleetOptions,
): Promise<Result<Drift>[]> {
  const updates = new Updates(new Releases(session), options);
  const run: Run = { matcher, options, updates, boards: new Map(), toSave: new Set() };
  const results = await runEach(session, fleet.devices, (declaration) => {
    const target = createTarget(session, declaration, matcher.recordOf(declaration));
    return runTask(target.probe, (signal) => plan(target, run, signal));
  });
  try {
    if (run.toSave.size > 0 && !options.isPlan && !session.settings.dryRun) await save(session, fleet, [...run.toSave]);
    return results;
  } catch (error) {
    const { code, message, hint } = toEspctlError(error);
    const unrecorded = new EspctlError(code, `The device is as declared, but its record is not. ${message}`, { hint });
    return results.map((result) => (result.ok ? failed(result.device, unrecorded) : result));
  }
}

async function save(session: Session, fleet: Fleet, records: PlannedRecord[]): Promise<void> {
  const broker = fleet.broker && withLogin(session, fleet.broker);
  await session.store.update((stored) => {
    const { registry, devices } = stored;
    const boards = new Map(devices.all.map((device) => [boardKey(device), device.id]));
    for (const record of records) {
      // Another run may have adopted the board in the meantime.
      const id = !devices.find('id', record.device.id) && boards.get(boardKey(record.device));
      if (id && id !== record.wanted.replaces?.id) record.device = { ...record.device, id };
    }
    saveRecords(stored, records, (text) => session.ui.warn(text));
    // The file's broker becomes the default on a machine that has none.
    if (!broker || registry.broker !== null) return;
    registry.broker = formatBrokerUrl(broker);
    saveBroker(stored, broker);
  });
}

async function plan(target: Target, run: Run, signal: AbortSignal): Promise<Plan<Drift>> {
  const { probe, declaration } = target;
  const { options, boards, toSave } = run;
  for (const name of SECRET_NAMES) {
    const secret = declaration.credentials[name];
    if (secret && probe.secrets[name] === undefined) throw missingSecret(`the device's "${name}"`, secret);
  }
  const { version, secondHand, title, ...found } = await inspect(target, signal);
  const identity = withOurLogin(target, found.identity);
  const wanted = { ...(await wantedState(target, identity)), isRenamed: run.matcher.isDeclaredByMac };
  const adoption = await planAdoption(probe, { identity, title }, wanted, signal);
  const other = boards.get(boardKey(adoption.device));
  if (other) throw badInput(`This entry is the same board as ${other}.`, 'Keep one entry for each device.');
  boards.set(boardKey(adoption.device), declaration.name);

  const record = await recordChanges(target, adoption);
  const firmware = await run.updates.plan(target, adoption, version, signal);
  const files = await planFiles(target, adoption, options, signal);
  const settings = await planSettings(target, adoption, options, signal, {
    followsUpdate: firmware && !firmware.blockedBy,
    followsFiles: files.length > 0,
  });
  const differences = [...(firmware ? [firmware] : []), ...files, ...settings, ...adoption.differences];
  const data = { changes: [...record, ...differences.flatMap(({ changes }) => changes)] };
  if (data.changes.length === 0) {
    toSave.add(adoption);
    return { ...unchanged(data), note: secondHand };
  }
  if (options.isPlan || probe.session.settings.dryRun) {
    for (const { blockedBy } of differences) if (blockedBy) probe.warn(blockedBy.message);
  }
  if (options.isPlan) return { ...confirmed(data), finding: true, note: secondHand };
  const sends = differences.flatMap(({ sends }) => sends);
  return {
    sends: sends.length > 0 ? sends : [`nothing (differences: ${listed(data.changes.map(({ key }) => key))})`],
    effects: differences.flatMap(({ effects = [] }) => effects),
    preview: data,
    async perform(signal) {
      // A device is recorded even if a change fails, except that a replacement must succeed first.
      if (!declaration.replaces) toSave.add(adoption);
      const report = await applyDifferences(differences, data, signal);
      toSave.add(adoption);
      return secondHand && report.outcome !== 'sent' ? sent(data, secondHand) : report;
    },
  };
}
