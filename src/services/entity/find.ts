import { badInput, EspctlError } from '../../core/errors.js';
import { listed, suggest } from '../../core/text.js';
import type { Entity } from '../../drivers/capabilities/entities.js';

/** The form of a name in URLs and topics. */
export const objectId = (name: string): string => name.toLowerCase().replace(/[^a-z0-9_-]/g, '_');

/** ESPHome writes a slash in a name as U+2044. */
const fold = (text: string): string => text.trim().normalize().toLowerCase().replaceAll('\u2044', '/');

function namesOf({ id, domain, name, subDevice }: Entity): string[] {
  return [id, name, `${domain}/${name}`, ...(subDevice ? [`${subDevice}/${name}`] : [])];
}

/** Finds the one entity that a name, an id or an object id means. It never guesses between several. */
export function findEntity(entities: Entity[], wanted: string): Entity {
  const fromStrictToLoose: ((entity: Entity) => boolean)[] = [
    ({ id }) => id === wanted,
    (entity) => namesOf(entity).includes(wanted),
    (entity) => namesOf(entity).map(fold).includes(fold(wanted)),
    ({ domain, name }) => objectId(name) === fold(wanted).replace(new RegExp(`^${objectId(domain)}[-./]`), ''),
  ];
  const [match, ...others] =
    fromStrictToLoose.map((fits) => entities.filter(fits)).find(({ length }) => length > 0) ?? [];
  if (!match) {
    const names = entities.map(({ name }) => name);
    const hint = names.length > 0 ? suggest(wanted, names) : 'It lists no entities at all.';
    throw badInput(`The device has no entity "${wanted}".`, hint);
  }
  if (others.length === 0) return match;
  const ids = listed([match, ...others].map(({ id }) => id));
  throw new EspctlError('USAGE', `"${wanted}" matches several entities: ${ids}.`, { hint: 'Use one of these ids.' });
}
