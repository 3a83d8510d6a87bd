/** How one version stands to another. `different` is for two that cannot be ordered, such as free text. */
export type VersionOrder = 'same' | 'newer' | 'older' | 'different';

interface Version {
  numbers: bigint[];
  /** What marks a version that comes before its release: `rc1`, `beta.2`. */
  prerelease: string | undefined;
  /** Whatever else follows. It tells two versions apart, and does not order them. */
  rest: string;
}

const LONGEST = 200;
const PRERELEASE = /^(?:[-.]?((?:dev|alpha|beta|pre|rc|[ab](?=\d))(?![a-z])[\da-z.-]*)|-(\d+(?:\.[\da-z]+)*)(?![\w-]))/;

function parse(text: string): Version | undefined {
  // A lone number with letters after it is more likely a commit than a version.
  const [, numbers, tail = ''] = /^v?(\d{4}-\d\d-\d\d(?!\d)|\d+(?:\.\d+)+|\d+$)(.*)$/s.exec(text) ?? [];
  if (numbers === undefined || text.length > LONGEST) return undefined;
  const [mark = '', named, numbered] = PRERELEASE.exec(tail) ?? [];
  return { numbers: numbers.split(/[.-]/).map(BigInt), prerelease: named ?? numbered, rest: tail.slice(mark.length) };
}

const sign = <T extends bigint | string>(one: T, other: T): number => Number(one > other) - Number(one < other);

function compareNumbers(one: bigint[], other: bigint[]): number {
  const places = Array.from({ length: Math.max(one.length, other.length) }, (_, at) => at);
  return places.map((at) => sign(one[at] ?? 0n, other[at] ?? 0n)).find(Boolean) ?? 0;
}

/** As semantic versioning has it, except that `rc10` follows `rc9` and that `dev` comes first. */
function comparePrereleases(one: string | undefined, other: string | undefined): number {
  if (one === undefined || other === undefined) return Number(one === undefined) - Number(other === undefined);
  const sortable = (text: string): string =>
    (text.match(/\d+|[a-z]+/g) ?? [])
      .map((part) => (/\d/.test(part) ? part.padStart(LONGEST, '0') : part.replace(/^dev$/, '_')))
      .join(' ');
  return sign(sortable(one), sortable(other));
}

/** Whether `offered` is newer than `installed`. It reads calendar and semantic versions, with or without a `v`. */
export function compareVersions(offered: string, installed: string): VersionOrder {
  const texts = [offered, installed].map((text) => text.trim().toLowerCase());
  if (texts[0] === texts[1]) return 'same';
  const [one, other] = texts.map(parse);
  if (!one || !other) return 'different';
  const order = compareNumbers(one.numbers, other.numbers) || comparePrereleases(one.prerelease, other.prerelease);
  if (order !== 0) return order > 0 ? 'newer' : 'older';
  return one.rest === other.rest ? 'same' : 'different';
}
