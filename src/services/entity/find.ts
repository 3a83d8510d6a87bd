import { EspctlError } from '../../core/errors.js';
import { globMatcher } from '../../core/glob.js';
import { MissingError } from '../../core/missing.js';
import { listed, suggest } from '../../core/text.js';
import { type Entity, fullNameOf, hasState } from '../../drivers/capabilities/entities.js';

/** The form of a name in URLs and topics. */
export const objectId = (name: string): string => name.toLowerCase().replace(/[^a-z0-9_-]/g, '_');

/** ESPHome writes a slash in a name as U+2044. */
const fold = (text: string): string => text.trim().normalize().toLowerCase().replaceAll('\u2044', '/');

function namesOf(entity: Entity): string[] {
  const { id, domain, name } = entity;
  return [id, name, `${domain}/${name}`, fullNameOf(entity)];
}

/** The entity that a name, an id or an object id means, if there is one. It never guesses between several. */
export function entityNamed(entities: Entity[], wanted: string): Entity | undefined {
  const fromStrictToLoose: ((entity: Entity) => boolean)[] = [
    ({ id }) => id === wanted,
    (entity) => namesOf(entity).includes(wanted),
    (entity) => namesOf(entity).map(fold).includes(fold(wanted)),
    ({ domain, name }) => objectId(name) === fold(wanted).replace(new RegExp(`^${objectId(domain)}[-./]`), ''),
  ];
  const [match, ...others] =
    fromStrictToLoose.map((fits) => entities.filter(fits)).find(({ length }) => length > 0) ?? [];
  if (!match || others.length === 0) return match;
  const ids = listed([match, ...others].map(({ id }) => id));
  throw new EspctlError('USAGE', `"${wanted}" matches several entities: ${ids}.`, { hint: 'Use one of these ids.' });
}

export const isGlob = (wanted: string): boolean => /[*?]/.test(wanted);

/**
 * The entity with this very name, or else those with a state whose names fit the glob. The domain and the sub-device
 * count only for a glob with a slash, so that `s*` does not mean every sensor.
 */
export function matchEntities(entities: Entity[], wanted: string): Entity[] {
  const named = entityNamed(entities, wanted);
  if (named || !isGlob(wanted)) return named ? [named] : [];
  const fits = globMatcher(fold(wanted));
  const spellingsOf = (entity: Entity): string[] =>
    wanted.includes('/') ? namesOf(entity) : [entity.name, objectId(entity.name)];
  return entities.filter((entity) => hasState(entity) && spellingsOf(entity).map(fold).some(fits));
}

export function noSuchEntity(entities: Entity[], wanted: string): MissingError {
  const names = entities.map(({ name }) => name);
  return new MissingError(
    `entity "${wanted}"`,
    names.length > 0 ? suggest(wanted, names) : 'It lists no entities at all.',
  );
}

/** Like {@link entityNamed}, but there must be one. */
export function findEntity(entities: Entity[], wanted: string): Entity {
  const entity = entityNamed(entities, wanted);
  if (entity) return entity;
  throw noSuchEntity(entities, wanted);
}
