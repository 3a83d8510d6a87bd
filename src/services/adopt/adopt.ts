import { looksLikeAddress } from '../../core/address.js';
import { type DeviceSecrets, parseLabel } from '../../core/device.js';
import { badInput, hasCode } from '../../core/errors.js';
import { parseMac } from '../../core/mac.js';
import { type Action, confirmed, type Plan, type Result, sent, unchanged } from '../../core/outcome.js';
import type { AdoptOptions, Recognition } from '../../drivers/driver.js';
import { driverOf, parseDeviceAddress } from '../../drivers/index.js';
import { identify, identifyOnBroker } from '../../runtime/identify.js';
import { noteSeen } from '../../runtime/last-seen.js';
import { createProbeContext, type ProbeTask } from '../../runtime/probe-context.js';
import { runEach, runTask } from '../../runtime/runner.js';
import { addressLabel } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import type { Edits } from '../config/edits.js';
import { type DeviceDescription, describeDevice } from '../device/devices.js';
import { applyDifferences, planAdoption, saveAdoption, type WantedState } from './adoption.js';
import { changesStore } from './registration.js';

const LOGIN_TRIES = 3;
/** Recognising a device sends it queries, even in a dry run, so this must not claim that nothing is sent. */
const ONLY_RECORDED = 'only the queries that identified it; the device is recorded, and not changed';

export interface AdoptRequest extends AdoptOptions {
  /** An address, or with `kind` a name on the broker. */
  target: string;
  name?: string;
  tags?: string[];
  secrets?: DeviceSecrets;
  /** Settings to apply once it is adopted. */
  config?: Edits;
}

/** Recognises each target and records it. Every request is checked before any device is contacted. */
export async function adopt(session: Session, requests: AdoptRequest[]): Promise<Result<DeviceDescription>[]> {
  const checked = await Promise.all(requests.map((request) => prepare(session, request)));
  return runEach(session, checked, ({ request, probe }) => runTask(probe, (signal) => plan(request, probe, signal)));
}

async function prepare(session: Session, typed: AdoptRequest): Promise<{ request: AdoptRequest; probe: ProbeTask }> {
  const request = {
    ...typed,
    target: typed.target.trim(),
    kind: typed.kind === undefined ? undefined : driverOf(typed.kind).kind,
    name: typed.name === undefined ? undefined : parseLabel(typed.name, 'name'),
    tags: typed.tags?.map((tag) => parseLabel(tag, 'tag')),
  };
  const { target, kind, secrets } = request;
  if (target === '') throw badInput('The address is empty.', 'Is a shell variable unset?');
  const { store } = session;
  if (await isBrokerName(request)) {
    const known = store.devices.findAll('brokerName', target).find((device) => device.kind === kind);
    session.brokers.require(known?.routes.mqtt?.broker);
    return { request, probe: createProbeContext(session, { label: target, known, secrets, options: request }) };
  }
  if (parseMac(target) && looksLikeAddress(target)) {
    throw badInput(`${target} is a MAC, not an address.`, 'Give its IP address or host name.');
  }
  const address = parseDeviceAddress(target);
  const known = store.devices.find('address', addressLabel(address));
  return {
    request,
    probe: createProbeContext(session, { label: addressLabel(address), address, known, secrets, options: request }),
  };
}

/** A bare word is a name on the broker if the family can be found there, and otherwise a host name. */
async function isBrokerName({ target, kind }: AdoptRequest): Promise<boolean> {
  if (kind === undefined) return false;
  const { onBroker, atAddress } = await driverOf(kind).recogniser();
  if (!onBroker || !atAddress) return onBroker !== undefined;
  const isTopic = /^[^:]*\//.test(target);
  return isTopic || (!looksLikeAddress(target) && target !== 'localhost');
}

function wantedState(request: AdoptRequest, probe: ProbeTask): WantedState {
  const { secrets, brokerConfig } = probe;
  const hasLogin = brokerConfig?.password !== undefined;
  // A device logs in only when it has both a user name and a password.
  const broker = brokerConfig && (brokerConfig.password ? brokerConfig : { ...brokerConfig, username: undefined });
  const move = request.move ?? false;
  const isRequested = move || probe.session.settings.broker !== undefined;
  const mqtt = { broker, options: request, move, isRequested, route: probe.brokerUrl, connect: probe.broker };
  return {
    name: request.name,
    addedTags: request.tags,
    secrets,
    broker: hasLogin ? brokerConfig : undefined,
    setup: { password: secrets.password, mqtt: request.noBroker ? undefined : mqtt },
  };
}

async function plan(request: AdoptRequest, probe: ProbeTask, signal: AbortSignal): Promise<Plan<DeviceDescription>> {
  probe.progress('looking');
  const found = await probe.step(signal, probe.timeoutMs, (signal) => recognise(request, probe, signal));
  const wanted = wantedState(request, probe);
  const adoption = await planAdoption(probe, found, wanted, signal);
  const { device, differences } = adoption;
  const { secondHand } = found;
  const preview = describeDevice(device);
  probe.rename(device.name);

  const action: Action<DeviceDescription> = {
    sends: differences.length > 0 ? differences.flatMap(({ sends }) => sends) : [ONLY_RECORDED],
    preview,
    async perform(signal) {
      // Recorded first, so that the device is known even if its setup fails.
      const recorded = await saveAdoption(probe, found, wanted, signal);
      if (!secondHand) noteSeen(probe.session, recorded);
      const data = describeDevice(recorded);
      if (differences.length === 0) return secondHand ? sent(data, secondHand) : confirmed(data);
      const report = await applyDifferences(differences, data, signal);
      const saved = await saveAdoption(probe, { ...found, identity: adoption.device }, wanted, signal);
      return { ...report, data: describeDevice(saved) };
    },
  };
  const isChange = differences.length > 0 || changesStore(probe.session.store, adoption);
  const planned = isChange ? action : { ...unchanged(preview), note: secondHand };
  if (!request.config) return planned;
  return (await import('../config/at-adoption.js')).withSettings(planned, probe, device, request.config, signal);
}

/** At a terminal, this prompts for any secret that the device requires, and tries again. */
async function recognise({ target, kind }: AdoptRequest, probe: ProbeTask, signal: AbortSignal): Promise<Recognition> {
  const { address } = probe;
  for (let attempt = 0; ; attempt++) {
    try {
      return await (address
        ? identify(address, probe, signal, kind)
        : identifyOnBroker(target, probe, signal, kind ?? ''));
    } catch (error) {
      if (!hasCode(error, 'AUTH_REQUIRED', 'AUTH_FAILED') || !error.wants || attempt === LOGIN_TRIES) throw error;
      const { wants, message } = error;
      const given = await probe.ask(signal, async (prompter): Promise<DeviceSecrets> => {
        if (wants === 'key') return { key: (await prompter.secret(`${message} Encryption key:`)).trim() };
        if (wants === 'password') return { password: await prompter.secret(`${message} Password:`) };
        const username = await prompter.text(`${message} User name:`, { default: probe.secrets.username ?? 'admin' });
        return { username, password: await prompter.secret('Password:') };
      });
      if (!given) throw error;
      probe.logIn(given);
    }
  }
}
