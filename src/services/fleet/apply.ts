import type { AdoptedDevice } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import type { Result } from '../../core/outcome.js';
import { addressLabel, matchAll, withoutExcluded } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { converge, type Drift } from './converge.js';
import type { Declaration, FleetOptions } from './declaration.js';
import { applyLabels } from './labels.js';
import { createMatcher, type Matcher } from './match.js';
import { readFleet } from './read.js';

export function selectorsOf({ settings, env }: Session): string[] | undefined {
  return settings.devices ?? (env.ESPCTL_DEVICE === undefined ? undefined : [env.ESPCTL_DEVICE]);
}

/** Applies `--device` and `--exclude` to what is declared, which need not be adopted. */
export function selectDeclared(session: Session, declarations: Declaration[], matcher: Matcher): Declaration[] {
  const selectors = selectorsOf(session) ?? (session.settings.excluded && ['all']);
  if (!selectors) return declarations;
  const asDevice = (declaration: Declaration): AdoptedDevice => {
    const known = matcher.recordOf(declaration);
    const { name, kind = known?.kind ?? '', mac = known?.mac ?? null, tags = known?.tags ?? [] } = declaration;
    const address = declaration.address ? addressLabel(declaration.address) : (known?.address ?? null);
    const firmware = { name: null, version: null };
    return { id: name, name, kind, address, mac, tags, firmware, routes: {}, facts: {}, preferences: {} };
  };
  const declared = declarations.map(asDevice);
  // An adopted device may be excluded although the file does not mention it.
  const recordIds = new Set(declarations.map((declaration) => matcher.recordOf(declaration)?.id));
  const known = [...declared, ...session.store.registry.devices.filter(({ id }) => !recordIds.has(id))];
  const names = withoutExcluded(session, matchAll(declared, selectors), known).map((choice) => {
    if ('device' in choice) return choice.device.name;
    throw new EspctlError('NO_DEVICE', `No device is declared at ${addressLabel(choice.address)}.`);
  });
  const chosen = new Set(names);
  return declarations.filter(({ name }) => chosen.has(name));
}

export interface FleetOutcome {
  results: Result<Drift>[];
  /** The adopted devices that the file does not mention. They are left alone. */
  undeclared: string[];
}

/** Makes the devices match a fleet file, or with `isPlan` only reports what differs. */
export async function applyFleet(session: Session, path: string, options: FleetOptions = {}): Promise<FleetOutcome> {
  const fleet = await readFleet(session, path);
  const matcher = createMatcher(session, fleet.devices);
  const devices = selectDeclared(session, fleet.devices, matcher);
  const declared = new Set(fleet.devices.map((declaration) => matcher.recordOf(declaration)));
  const others = selectorsOf(session) ? [] : session.store.registry.devices.filter((device) => !declared.has(device));
  const results = await converge(session, { ...fleet, devices }, matcher, options);
  if (!selectorsOf(session)) results.push(...(await applyLabels(session, fleet.labels ?? {}, options.isPlan)));
  return { results, undeclared: others.map(({ name }) => name) };
}
