import { type Address, hostPort, looksLikeAddress } from '../core/address.js';
import { type AdoptedDevice, type Device, sameLabel } from '../core/device.js';
import { EspctlError, toEspctlError } from '../core/errors.js';
import { globMatcher } from '../core/glob.js';
import { parseMac } from '../core/mac.js';
import { listed, suggest } from '../core/text.js';
import type { CapabilityName } from '../drivers/capabilities/index.js';
import { driverOf, parseDeviceAddress, providerOf } from '../drivers/index.js';
import type { RegistryView } from '../store/registry.js';
import { unsupported } from './device-context.js';
import type { Session } from './session.js';

/** What `--device` chose: a record, or an address that nobody has adopted. */
export type Choice = { device: AdoptedDevice; isNamed: boolean } | { address: Address };

export interface Need {
  capability?: CapabilityName;
  /** With no `--device`, select every device rather than the default one. */
  everyByDefault?: boolean;
  /** Overrides {@link isFirstChoice}. */
  isFirstChoice?(device: Device): boolean;
}

type Finder = (name: string, mac: string | undefined) => AdoptedDevice | undefined;

/** Up to this many selectors, searching the list costs less than indexing it. */
const MOST_SEARCHES = 8;
const ADOPT_HINT = 'Adopt one with `espctl adopt ADDRESS`, or try `espctl demo`.';
const noDevice = (message: string, hint: string): EspctlError => new EspctlError('NO_DEVICE', message, { hint });

export function addressLabel({ host, port, path = '' }: Address): string {
  return hostPort(host, port) + path;
}

function deviceAt(devices: readonly AdoptedDevice[], address: Address): AdoptedDevice | undefined {
  const label = addressLabel(address);
  return devices.find((device) => device.address === label);
}

function groupOf(selector: string): ((device: AdoptedDevice) => boolean) | undefined {
  if (sameLabel(selector, 'all')) return () => true;
  const [, prefix = '', value = ''] = /^(tag|kind):(.*)$/i.exec(selector) ?? [];
  if (sameLabel(prefix, 'tag')) return ({ tags }) => tags.some((tag) => sameLabel(tag, value));
  if (sameLabel(prefix, 'kind')) {
    const { kind } = driverOf(value);
    return (device) => device.kind === kind;
  }
  const matches = /[*?]/.test(selector) ? globMatcher(selector) : undefined;
  return matches && (({ name }) => matches(name));
}

/** Looks a device up by name or MAC. For many selectors an index keeps the cost in line with the fleet. */
function finderFor(devices: readonly AdoptedDevice[], selectors: number): Finder {
  if (selectors <= MOST_SEARCHES) {
    return (name, mac) => devices.find((one) => sameLabel(one.name, name)) ?? devices.find((one) => one.mac === mac);
  }
  const byName = new Map(devices.map((device) => [device.name.toLowerCase(), device]));
  const byMac = new Map<unknown, AdoptedDevice>(devices.map((device) => [device.mac, device]));
  return (name, mac) => byName.get(name.toLowerCase()) ?? byMac.get(mac);
}

function match(devices: readonly AdoptedDevice[], typed: string, find: Finder): Choice[] {
  const selector = typed.trim().normalize();
  if (selector === '') throw noDevice('The device name is empty.', 'Is a shell variable unset?');
  const belongs = groupOf(selector);
  if (belongs) {
    const members = devices.filter(belongs).map((device) => ({ device, isNamed: false }));
    if (members.length > 0) return members;
    throw noDevice(`No device matches "${selector}".`, devices.length > 0 ? 'See `espctl device list`.' : ADOPT_HINT);
  }
  const mac = parseMac(selector);
  const device = find(selector, mac);
  if (device) return [{ device, isNamed: true }];
  if (mac === undefined && looksLikeAddress(selector)) {
    const address = parseDeviceAddress(selector);
    const known = address.password === undefined ? deviceAt(devices, address) : undefined;
    return [known ? { device: known, isNamed: true } : { address }];
  }
  const names = devices.map(({ name }) => name);
  throw noDevice(`No device is called "${selector}".`, names.length > 0 ? suggest(selector, names) : ADOPT_HINT);
}

const keyOf = (choice: Choice): string => ('device' in choice ? choice.device.id : addressLabel(choice.address));

/** Resolves selectors, each device once. One that is named and also in a group counts as named. */
export function matchAll(devices: readonly AdoptedDevice[], selectors: readonly string[]): Choice[] {
  const choices = new Map<string, Choice>();
  const find = finderFor(devices, selectors.length);
  for (const choice of selectors.flatMap((selector) => match(devices, selector, find))) {
    const key = keyOf(choice);
    if (!choices.has(key) || ('device' in choice && choice.isNamed)) choices.set(key, choice);
  }
  return [...choices.values()];
}

/**
 * Drops what `--exclude` selects among the `known` devices. An exclusion that matches nothing is refused, since a typo
 * would let the command reach the very device that it was meant to spare.
 */
export function withoutExcluded(
  { settings: { excluded } }: Session,
  choices: Choice[],
  known: readonly AdoptedDevice[],
): Choice[] {
  if (!excluded) return choices;
  const chosen = new Set(choices.map(keyOf));
  const dropped = new Set<string>();
  try {
    for (const choice of matchAll(known, excluded)) {
      if ('address' in choice && !chosen.has(keyOf(choice))) {
        throw noDevice(`No selected device is at ${keyOf(choice)}.`, 'See `espctl device list`.');
      }
      dropped.add(keyOf(choice));
    }
  } catch (error) {
    const { code, message, hint } = toEspctlError(error);
    throw new EspctlError(code, `--exclude: ${message}`, { hint });
  }
  const left = choices.filter((choice) => !dropped.has(keyOf(choice)));
  if (left.length > 0) return left;
  throw noDevice('--exclude leaves no device.', 'Select more, or exclude fewer.');
}

export function notAdopted(label: string): EspctlError {
  return noDevice(`No adopted device is at ${label}.`, `Adopt it with \`espctl adopt ${label}\`.`);
}

export function isCapable(device: Device, capability: CapabilityName | undefined): boolean {
  return capability === undefined || providerOf(device, capability) !== undefined;
}

/** The devices for a job: `--device`, then `ESPCTL_DEVICE`, then `device use`, then the only one that can do it. */
export async function select(session: Session, need: Need): Promise<Choice[]> {
  const { registry } = session.store;
  const fromEnvironment = session.env.ESPCTL_DEVICE === undefined ? undefined : [session.env.ESPCTL_DEVICE];
  const selectors = session.settings.devices ?? fromEnvironment ?? (need.everyByDefault ? ['all'] : undefined);
  const { excluded } = session.settings;
  if (excluded && !selectors) {
    throw new EspctlError('USAGE', '--exclude needs a selection to leave devices out of.', {
      hint: 'For all the others, add --device all.',
    });
  }
  const peeked = excluded ? undefined : peek(registry, selectors);
  if (peeked && isCapable(peeked, need.capability)) return [{ device: peeked, isNamed: true }];
  const { devices } = registry;
  if (devices.length === 0 && selectors?.[0] === 'all') throw noDevice('No device is adopted yet.', ADOPT_HINT);
  if (!selectors) return [{ device: await defaultDevice(session, need), isNamed: true }];
  const choices = withoutExcluded(session, matchAll(devices, selectors), devices);
  const { capability } = need;
  if (!capability || choices.some((choice) => 'address' in choice || isCapable(choice.device, capability))) {
    return choices;
  }
  const [only] = choices;
  if (choices.length === 1 && only && 'device' in only) throw unsupported(only.device, capability);
  throw noDevice(`None of the selected devices supports "${capability}".`, 'See `espctl device list`.');
}

/** Whether the user may have selected several devices, so that output has to name each, even if there is just one. */
export function selectsGroup({ settings, env }: Session): boolean {
  const selectors = settings.devices ?? [env.ESPCTL_DEVICE ?? ''];
  return selectors.length > 1 || groupOf(selectors[0]?.trim() ?? '') !== undefined;
}

/** The usual case, one device by its exact name or as the default, costs the same in a registry of any size. */
function peek(registry: RegistryView, selectors: string[] | undefined): AdoptedDevice | undefined {
  if (!selectors) return registry.peek?.('id', registry.defaultDevice ?? '');
  return selectors.length === 1 ? registry.peek?.('name', selectors[0] ?? '') : undefined;
}

/** A script that relies on the only capable device keeps getting it after another family has gained the capability. */
function isFirstChoice(device: Device, need: Need): boolean {
  return need.isFirstChoice?.(device) ?? !(need.capability && providerOf(device, need.capability)?.isSecondChoice);
}

async function defaultDevice(session: Session, need: Need): Promise<AdoptedDevice> {
  const { capability } = need;
  const { devices, defaultDevice: chosenId } = session.store.registry;
  const chosen = devices.find(({ id }) => id === chosenId);
  if (chosen && capability && !isCapable(chosen, capability)) throw unsupported(chosen, capability);
  if (chosen) return chosen;
  const capable = devices.filter((device) => isCapable(device, capability));
  const [first] = capable;
  if (!first) {
    throw noDevice(
      devices.length > 0 ? `No device supports "${capability}".` : 'No device is adopted yet.',
      ADOPT_HINT,
    );
  }
  if (capable.length === 1) return first;
  const choices = capable.map((device) => ({ name: `${device.name} (${device.kind})`, value: device }));
  const answer = await session.ask((prompter) => prompter.choose('Which device?', choices));
  if (answer) return answer;
  const [preferred, ...equals] = capable.filter((device) => isFirstChoice(device, need));
  if (preferred && equals.length === 0) {
    session.ui.warn(`Using ${preferred.name}. Other devices can do this too: choose one with --device.`);
    return preferred;
  }
  throw noDevice(
    `Several devices can do this: ${listed(capable.map(({ name }) => name))}.`,
    'Choose with --device NAME (or all), or set a default with `espctl device use NAME`.',
  );
}

/** Like {@link select}, for a job on the records themselves. `selectors` override `--device`. */
export async function selectAdopted(session: Session, need: Need = {}, selectors?: string[]): Promise<AdoptedDevice[]> {
  const { registry } = session.store;
  const choices = selectors?.length
    ? withoutExcluded(session, matchAll(registry.devices, selectors), registry.devices)
    : await select(session, need);
  return choices.map((choice) => {
    if ('device' in choice) return choice.device;
    throw notAdopted(addressLabel(choice.address));
  });
}
