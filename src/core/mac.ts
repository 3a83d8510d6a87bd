const SPELLINGS = [/^[\da-f]{12}$/i, /^([\da-f]{1,2}[:\- ]){5}[\da-f]{1,2}$/i, /^([\da-f]{4}[.-]){2}[\da-f]{4}$/i];

/** Reads a MAC in any usual spelling as `AA:BB:CC:DD:EE:FF`, or returns undefined for anything else. */
export function parseMac(value: unknown): string | undefined {
  const text = typeof value === 'string' ? value.trim() : '';
  if (!SPELLINGS.some((spelling) => spelling.test(text))) return undefined;
  const groups = text.toUpperCase().split(/[:\-. ]/);
  const bytes = groups.length === 6 ? groups : (groups.join('').match(/../g) ?? []);
  return bytes.map((byte) => byte.padStart(2, '0')).join(':');
}

/** The last three bytes in lower-case hex, which most firmwares put in their default name. */
export function macSuffix(mac: string): string {
  return mac.replaceAll(':', '').slice(-6).toLowerCase();
}
