import { sameLabel } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import { asString } from '../../core/json.js';
import { MissingError } from '../../core/missing.js';
import { listed, suggest } from '../../core/text.js';
import type { Light } from '../../drivers/capabilities/light.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { Task } from '../../runtime/task.js';

/**
 * What a command takes without `--light`: the device's default light, the `whole` device (by its main light, if it has
 * one), or `each` light. In a group `default` means `whole`.
 */
export type Reach = 'default' | 'whole' | 'each';

export interface LightChoice {
  /** The values of `--light`, of which `all` is every light. */
  names: string[] | undefined;
  reach?: Reach;
}

function findLight(lights: Light[], wanted: string): Light | undefined {
  return lights.find(({ name }) => name === wanted) ?? lights.find(({ name }) => sameLabel(name, wanted.normalize()));
}

const meansAll = (lights: Light[], name: string): boolean => name === 'all' && !lights.some((one) => one.name === name);

/** The light of that name. A device in a group is skipped when it has none. */
export function lightNamed(lights: Light[], wanted: string): Light {
  const light = findLight(lights, wanted);
  if (light) return light;
  const names = lights.map(({ name }) => name);
  throw new MissingError(`light called "${wanted}"`, suggest(wanted, names));
}

/** What `device set --light` stored, unless the device has lost that light since. */
function storedDefault(lights: Light[], context: DeviceContext): string | undefined {
  const stored = asString(context.device.preferences.light);
  if (stored === undefined || meansAll(lights, stored) || findLight(lights, stored)) return stored;
  throw new EspctlError('USAGE', `The device no longer has its default light, "${stored}".`, {
    hint: 'Choose with --light NAME, or store another with `espctl device set --light NAME`.',
  });
}

/** The lights that a command works on. */
export async function pickLights(
  lights: Light[],
  { names, reach = 'default' }: LightChoice,
  context: DeviceContext & Task,
  signal: AbortSignal,
): Promise<Light[]> {
  if (lights.length === 0) return [await pickLight(lights, undefined, context, signal)];
  if (!names && reach === 'each') return lights;
  if (!names && (reach === 'whole' || context.inGroup)) {
    const main = lights.find(({ isMain }) => isMain);
    return main ? [main] : lights;
  }
  const wanted = names ?? [storedDefault(lights, context)];
  if (wanted.some((name) => name && meansAll(lights, name))) {
    return lights.filter(({ isMain }) => !isMain || lights.length === 1);
  }
  // A member of a group takes part with those of the named lights that it has.
  const present = context.inGroup ? wanted.filter((name) => name && findLight(lights, name)) : [];
  const taken = present.length > 0 ? present : wanted;
  return [...new Set(await Promise.all(taken.map((name) => pickLight(lights, name, context, signal))))];
}

/** The lights to try when the firmware's default cannot do the job. A default that the user stored has none. */
export function alternativesTo(chosen: Light[], lights: Light[], context: DeviceContext): Light[] {
  const isFirmwareDefault = chosen[0]?.isDefault && context.device.preferences.light === undefined;
  return isFirmwareDefault ? lights.filter((light) => !chosen.includes(light)) : [];
}

/** The light that `--light` names, the user's default, the firmware's default, or the one that the user picks. */
export async function pickLight(
  lights: Light[],
  wanted: string | undefined,
  context: DeviceContext & Task,
  signal: AbortSignal,
): Promise<Light> {
  const [first] = lights;
  if (!first) throw new EspctlError('UNSUPPORTED', 'The device no longer has a light.', { hint: 'Adopt it again.' });
  if (wanted !== undefined) return lightNamed(lights, wanted);
  if (lights.length === 1) return first;
  const stored = asString(context.device.preferences.light);
  const usual = (stored && findLight(lights, stored)) || lights.find(({ isMain, isDefault }) => isMain || isDefault);
  if (usual) return usual;
  const choices = lights.map((light) => ({ name: light.name, value: light }));
  const chosen = await context.ask(signal, (prompter) => prompter.choose(`Which light of ${context.label}?`, choices));
  if (chosen) return chosen;
  const names = lights.map(({ name }) => name);
  throw new EspctlError('USAGE', `The device has several lights: ${listed(names, 20)}.`, {
    hint: 'Choose with --light NAME, or store a default with `espctl device set --light NAME`.',
  });
}
