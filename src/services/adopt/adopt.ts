import { looksLikeAddress, parseAddress } from '../../core/address.js';
import { type Device, type DeviceSecrets, parseLabel } from '../../core/device.js';
import { badInput, EspctlError, hasCode } from '../../core/errors.js';
import { parseMac } from '../../core/mac.js';
import { confirmed, type Plan, type Result, sent, unchanged } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import type { AdoptOptions, Recognition } from '../../drivers/driver.js';
import { driverOf } from '../../drivers/index.js';
import { identify } from '../../runtime/identify.js';
import { ProbeTask } from '../../runtime/probe-context.js';
import { runEach, runTask } from '../../runtime/runner.js';
import { addressLabel, deviceAt } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { locked } from '../../store/device-lock.js';
import type { Edits } from '../config/edits.js';
import { type DeviceDescription, describeDevice } from '../device/devices.js';
import { type Entry, planEntry, saveEntry } from './registration.js';

const LOGIN_TRIES = 3;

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
  const { devices } = session.store.registry;
  if (await isBrokerName(request)) {
    const known = devices.find((device) => device.kind === kind && device.routes.mqtt?.name === target);
    session.brokers.require(known?.routes.mqtt?.broker);
    return { request, probe: new ProbeTask(session, { label: target, known, secrets, options: request }) };
  }
  if (parseMac(target) && looksLikeAddress(target)) {
    throw badInput(`${target} is a MAC, not an address.`, 'Give its IP address or host name.');
  }
  const address = parseAddress(target);
  const known = deviceAt(devices, address);
  return {
    request,
    probe: new ProbeTask(session, { label: addressLabel(address), address, known, secrets, options: request }),
  };
}

/** A bare word is a name on the broker when the kind lives there, and otherwise a host. */
async function isBrokerName({ target, kind }: AdoptRequest): Promise<boolean> {
  if (kind === undefined) return false;
  const { onBroker, atAddress } = await driverOf(kind).recogniser();
  if (!onBroker || !atAddress) return onBroker !== undefined;
  const isTopic = /^[^:]*\//.test(target);
  return isTopic || (!looksLikeAddress(target) && target !== 'localhost');
}

async function plan(request: AdoptRequest, probe: ProbeTask, signal: AbortSignal): Promise<Plan<DeviceDescription>> {
  const { session } = probe;
  probe.progress('looking');
  const { identity, title, secondHand } = await recogniseWithLogin(request, probe, signal);
  probe.allow(signal, probe.timeoutMs);
  const enrolment = await (await driverOf(identity.kind).recogniser()).configureBroker?.(identity, probe, signal);
  const entry: Entry = {
    identity,
    title,
    name: request.name,
    tags: request.tags ?? [],
    secrets: probe.secrets,
    broker: probe.brokerConfig,
  };
  const planned = planEntry(session.store, entry);
  probe.rename(planned.device.name);
  const configured = async (step: Plan<DeviceDescription>): Promise<Plan<DeviceDescription>> => {
    if (!request.config) return step;
    return (await import('../config/at-adoption.js')).withSettings(step, probe, planned.device, request.config, signal);
  };
  if (!planned.isChange && !enrolment) {
    return configured({ ...unchanged(describeDevice(planned.device)), note: secondHand });
  }

  const save = async (latest: Entry): Promise<Device> => {
    const device = await probe.step(signal, NO_DEADLINE, () =>
      saveEntry(session.store, latest, (text) => probe.warn(text)),
    );
    probe.rename(device.name);
    return device;
  };
  return configured({
    sends: enrolment?.sends ?? ['nothing; it is only recorded'],
    guard: enrolment?.guard,
    preview: describeDevice(planned.device),
    async perform(signal) {
      // Recorded first, so that a device whose enrolment fails is still known.
      const device = await save(entry);
      if (!enrolment) return secondHand ? sent(describeDevice(device), secondHand) : confirmed(describeDevice(device));
      const enrolled = await locked(probe, identity, enrolment).perform(signal);
      return { ...enrolled, data: describeDevice(await save({ ...entry, identity: enrolled.data })) };
    },
  });
}

async function recognise({ target, kind }: AdoptRequest, probe: ProbeTask, signal: AbortSignal): Promise<Recognition> {
  if (probe.address) return identify(probe.address, probe, signal, kind);
  const found = await (await driverOf(kind ?? '').recogniser()).onBroker?.(target, probe, signal);
  if (found) return found;
  throw new EspctlError('UNSUPPORTED', `A ${kind} device is adopted by its address.`);
}

/** At a terminal, asks for whatever secret the device wants, and tries again. */
async function recogniseWithLogin(request: AdoptRequest, probe: ProbeTask, signal: AbortSignal): Promise<Recognition> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await recognise(request, probe, signal);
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
