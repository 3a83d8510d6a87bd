/** One entry of `/.well-known/core` (RFC 6690). */
export interface ResourceLink {
  path: string;
  /** One without a value, such as `obs`, is true. The values of a repeated one are joined by spaces. */
  attributes: Record<string, string | true>;
}

/** Returns undefined for text that is not a list of links. */
export function parseLinks(source: string): ResourceLink[] | undefined {
  const text = source.trim();
  const target = /\s*<([^<>]*)>\s*/y;
  const attribute = /;\s*([^\s=;,"]+)\s*(?:=\s*(?:"([^"\\]*(?:\\.[^"\\]*)*)"|([^\s;,"]*)))?\s*/sy;
  let at = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) at = pattern.lastIndex;
    return match;
  };

  const links: ResourceLink[] = [];
  while (at < text.length) {
    const path = take(target)?.[1];
    if (path === undefined) return undefined;
    const attributes = new Map<string, string | true>();
    for (let match = take(attribute); match; match = take(attribute)) {
      const [, name = '', quoted, bare] = match;
      const value = quoted?.replace(/\\(.)/gs, '$1') ?? bare ?? true;
      const earlier = attributes.get(name);
      attributes.set(name, typeof earlier === 'string' ? `${earlier} ${value}` : value);
    }
    links.push({ path, attributes: Object.fromEntries(attributes) });
    if (at < text.length && text[at++] !== ',') return undefined;
  }
  return links;
}
