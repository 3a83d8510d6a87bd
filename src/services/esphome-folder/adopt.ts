import { basename } from 'node:path';
import { type AdoptedDevice, type DeviceSecrets, parseLabel, toName } from '../../core/device.js';
import { badInput, EspctlError, toEspctlError } from '../../core/errors.js';
import { asString } from '../../core/json.js';
import { confirmed, failed, type Plan, type Result, unchanged } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import type { Recognition } from '../../drivers/driver.js';
import { createDeviceContext } from '../../runtime/device-context.js';
import { isSilence, noteSeen } from '../../runtime/last-seen.js';
import { createProbeContext, type ProbeTask } from '../../runtime/probe-context.js';
import { runEach, runTask } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { saveAdoption } from '../adopt/adoption.js';
import { changesStore, planRecord, type WantedRecord } from '../adopt/registration.js';
import { type DeviceDescription, describeDevice } from '../device/devices.js';
import type { BuildContext } from '../firmware/toolchain.js';
import { compareWithSource } from '../ota/build-records.js';
import { isPending } from '../ota/changes.js';
import { saveAccess, secretsIn } from '../ota/logins.js';
import { notesOf } from '../ota/notes.js';
import { sourceOf } from '../ota/release.js';
import { type Contact, contact, describeUnseen } from './contact.js';
import { type FolderNode, readNodes } from './folder.js';
import { announcedDevices, type Placement, placeNode } from './locate.js';
import { isUnseen, type YamlNode } from './node.js';

export interface FolderOptions {
  /** For a single device. The default is its node name. */
  name?: string;
  tags?: string[];
  /** These override the file's, such as a key that Home Assistant gave the node. */
  secrets?: DeviceSecrets;
}

type Job = FolderNode & Placement & { given: FolderOptions };

/** Adopts every node in folders of ESPHome YAML files, or in single files. */
export async function adoptFolder(
  session: Session,
  paths: string[],
  { name, tags = [], secrets }: FolderOptions = {},
  context: BuildContext = session,
): Promise<Result<DeviceDescription>[]> {
  const given = { name: name && parseLabel(name, 'name'), tags: tags.map((tag) => parseLabel(tag, 'tag')), secrets };
  const read = await readNodes(session, paths, context);
  const announced = await announcedDevices(
    session,
    read.flatMap((one) => ('node' in one ? one.node : [])),
  );
  const jobs = read.flatMap((one): (Job | Result<never>)[] => {
    if (!('node' in one)) return [one];
    const placements = placeNode(one.node, session.store.registry.devices, announced);
    return placements.length > 0 ? placements.map((place) => ({ ...one, ...place, given })) : [noneFound(one.node)];
  });
  if (name !== undefined && jobs.length > 1)
    throw badInput('--name fits one device only.', 'Adopt them one at a time.');
  return runEach(session, jobs, async (job) => {
    if (!('node' in job)) return job;
    const probe = createProbeContext(session, {
      label: job.known?.name ?? job.name ?? job.node.name,
      known: job.known,
    });
    return runTask(probe, (signal) => plan(job, probe, signal));
  });
}

function noneFound({ name, file, isBundled }: YamlNode): Result<never> {
  // The bundled firmware reports no node name at its address, so the file cannot find it among the adopted devices.
  const next = isBundled ? `run \`espctl ota check ${basename(file)} -d NAME --remember\`` : 'the file again';
  const hint = `The file has name_add_mac_suffix. Where mDNS does not reach, adopt its devices by address, and then ${next}.`;
  return failed(
    basename(file),
    new EspctlError('UNREACHABLE', `No device announces itself as ${name}-XXXXXX.`, { hint }),
  );
}

function areaTag(area: string): string {
  try {
    return parseLabel(area, 'tag');
  } catch {
    return toName(area);
  }
}

/** An OTA password cannot be tried, and the stored one may be the one that the device still has. So it is kept. */
function wantedRecord(
  { node, known, given }: Job,
  probe: ProbeTask,
  login: Contact['login'] | undefined,
): WantedRecord {
  const isNew = !known || isUnseen(known);
  const stored = isNew ? {} : probe.session.store.secretsOf(known);
  const notes = known && notesOf(known);
  const yamlPort = (isNew ? undefined : notes?.yamlPort) ?? node.access.otaPort;
  const inFile = node.isBundled ? {} : secretsIn({ ...node.access, isPlain: node.access.isPlain && isNew });
  return {
    known,
    name: given.name,
    addedTags: [...(node.area ? [areaTag(node.area)] : []), ...(given.tags ?? [])],
    secrets: { ...inFile, ...stored, ...login, ...given.secrets },
    preferences: { ota: { ...notes, manifest: undefined, source: node.file, yamlPort } },
  };
}

/** Starts the record of what the device runs. If that is the file as it is now, it has all of the file's secrets. */
async function recordFirmware({ node, options, given }: Job, session: Session, device: AdoptedDevice): Promise<void> {
  const { firmware, facts } = device;
  const build = asString(facts.buildTime);
  if (build === undefined) return;
  const installed = {
    names: [firmware.name ?? ''],
    version: firmware.version ?? undefined,
    build,
    esphomeVersion: asString(facts.esphomeVersion),
  };
  const source = sourceOf(node, options);
  const context = createDeviceContext(session, device);
  await context.run(async () => {
    if (isPending(compareWithSource(context, source, installed))) return;
    // The key that is stored has just worked.
    await saveAccess(context, { ...node.access, ...given.secrets, key: undefined, isPlain: false });
  });
}

async function plan(job: Job, probe: ProbeTask, signal: AbortSignal): Promise<Plan<DeviceDescription>> {
  const { session } = probe;
  probe.progress('looking');
  const { found, login } = await probe
    .step(signal, NO_DEADLINE, (signal) => contact(session, job.node, job, job.given.secrets, signal))
    .catch((error: unknown) => recordUnseen(job, probe, toEspctlError(error), signal));
  const seen = withNodeFacts(found, job);
  const wanted = wantedRecord(job, probe, login);
  const record = planRecord(session.store.devices, seen, wanted);
  const preview = describeDevice(record.device);
  probe.rename(record.device.name);
  if (!changesStore(session.store, record)) {
    noteSeen(session, record.device);
    await recordFirmware(job, session, record.device);
    return unchanged(preview);
  }
  return {
    sends: ['nothing; it is only recorded'],
    preview,
    async perform(signal) {
      const device = await saveAdoption(probe, seen, wanted, signal);
      noteSeen(session, device);
      await recordFirmware(job, session, device);
      return confirmed(describeDevice(device));
    },
  };
}

function withNodeFacts({ identity, title }: Recognition, { node, name }: Job): Recognition {
  const facts = { ...(!node.isBundled && name && { node: name }), ...identity.facts, sleepsMs: node.sleepsMs };
  return { identity: { ...identity, facts }, title: asString(facts.node) ?? title };
}

/** Records a node that does not answer from its file alone, and then reports why it was not reached. */
async function recordUnseen(job: Job, probe: ProbeTask, error: EspctlError, signal: AbortSignal): Promise<never> {
  const { session } = probe;
  const unseen = isSilence(error) && describeUnseen(session, job.node, job, probe.brokerUrl);
  if (!unseen || session.settings.dryRun) throw error;
  await saveAdoption(probe, withNodeFacts(unseen, job), wantedRecord(job, probe, undefined), signal);
  throw new EspctlError(error.code, error.message, {
    hint: `It is recorded from ${basename(job.node.file)}${job.known?.mac ? '' : ', and is identified when it first answers'}.`,
  });
}
