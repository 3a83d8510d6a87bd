import { type Checker, SymbolFlags, type Type, TypeFlags } from 'typescript/sync';

const KINDS: [flags: number, kind: string][] = [
  [TypeFlags.StringLike, 'string'],
  [TypeFlags.NumberLike, 'number'],
  [TypeFlags.BooleanLike, 'boolean'],
  [TypeFlags.Null, 'null'],
  [TypeFlags.Any | TypeFlags.Unknown, 'any'],
];
/** Not ours, so that their members are no promise of ours. */
const OPAQUE = ['AbortSignal', 'Buffer', 'Uint8Array', 'Date', 'Map', 'Set'];

/** Spells out types as one statement a field, such as `data.lights[].state?: string`, and one for each known value. */
export class Shapes {
  readonly #checker: Checker;

  constructor(checker: Checker) {
    this.#checker = checker;
  }

  membersOf(type: Type): Type[] {
    const reduced = type.getReducedType();
    const members = reduced.isUnionType() ? reduced.getTypes() : [reduced];
    return members.filter(({ flags }) => !(flags & TypeFlags.Never));
  }

  /** The type of a field, or undefined where there is none. */
  fieldOf(type: Type, name: string) {
    return this.#checker.getTypeOfPropertyOfType(type, name);
  }

  /** The items of an array or of an async iterable. */
  itemOf(type: Type): Type {
    return type.getNumberIndexType() ?? this.#checker.getTypeArguments(type)[0];
  }

  /** `types` are the alternatives that can stand at `path`. */
  *describe(path: string, types: (Type | undefined)[], above: Type[] = []): Generator<string> {
    const members = types.flatMap((type) => (type ? this.membersOf(type) : undefined));
    const present = members.filter((type) => type && !(type.flags & (TypeFlags.Undefined | TypeFlags.Void)));
    if (present.length === 0) return;
    const ofKind = (kind: string) => present.filter((type) => this.#kindOf(type) === kind && !above.includes(type));
    const kinds = [...new Set(present.map((type) => this.#kindOf(type)))].sort();
    const isAnyJson = ['array', 'boolean', 'number', 'object', 'string'].every((kind) => kinds.includes(kind));
    const mark = present.length < members.length ? '?' : '';
    yield `${path}${mark}: ${isAnyJson ? 'any' : kinds.join(' | ')}`;
    if (isAnyJson) return;
    const words = present.filter((type) => type.isStringLiteralType()).map(({ value }) => value);
    // Error codes are recorded once, with their exit codes.
    if (!words.includes('INTERNAL')) yield* words.map((word) => `${path} can be "${word}"`);

    const [arrays, objects] = [ofKind('array'), ofKind('object')];
    yield* this.describe(
      `${path}[]`,
      arrays.map((type) => this.itemOf(type)),
      [...above, ...arrays],
    );
    yield* this.describe(
      `${path}.*`,
      objects.flatMap((type) => type.getStringIndexType() ?? []),
      [...above, ...objects],
    );
    const names = objects.flatMap((type) => type.getProperties().map(({ name }) => name));
    for (const name of new Set(names)) {
      const isOptional = objects.some((type) => (type.getProperty(name)?.flags ?? 0) & SymbolFlags.Optional);
      const fields = objects.map((type) => this.fieldOf(type, name));
      yield* this.describe(`${path}.${name}`, isOptional ? [...fields, undefined] : fields, [...above, ...objects]);
    }
  }

  #kindOf(type: Type): string {
    const simple = KINDS.find(([flags]) => type.flags & flags)?.[1];
    if (simple) return simple;
    if (OPAQUE.includes(type.getSymbol()?.name)) return type.getSymbol().name;
    if (type.getCallSignatures().length > 0) return 'function';
    return type.getNumberIndexType() ? 'array' : 'object';
  }
}
