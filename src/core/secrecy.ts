export const MASK = '****';
/** A shorter secret is masked only where it is labelled; replacing it everywhere would shred the text. */
const SHORTEST_SOUGHT = 4;
/** By their first characters, so that masking a text costs the same however many a fleet has. */
const secrets = new Map<string, Set<string>>();

/** Registers a secret, so that {@link redact} masks it. Call it wherever one enters the program. */
export function keepSecret<T extends string | undefined>(secret: T): T {
  if (secret !== undefined && secret.length >= SHORTEST_SOUGHT) {
    for (const form of [JSON.stringify(secret).slice(1, -1), encodeURIComponent(secret), secret]) {
      const start = form.slice(0, SHORTEST_SOUGHT);
      secrets.set(start, (secrets.get(start) ?? new Set<string>()).add(form));
    }
  }
  return secret;
}

const LABELLED = /("\w{0,40}(?:password|passphrase|secret|token|psk|api_?key)"\s*:\s*)"[^"\\]*(?:\\.[^"\\]*)*"?/gi;
const LOGIN = /((?:(?:^|["'=])[^:/@"'=]+|:\/\/[^:/@"'=]*):)(?!\/\/).+@/;

/** Masks passwords in URLs and JSON, and every registered secret. All messages and traces pass through here. */
export function redact(text: string): string {
  let masked = text.replace(LABELLED, `$1"${MASK}"`);
  for (const secret of candidatesIn(masked)) masked = masked.replaceAll(secret, MASK);
  // A secret that is masked in part is no longer found, so the guess at a login comes last.
  return masked.replace(/(?<!\S)\S+@/g, (word) => word.replace(LOGIN, `$1${MASK}@`));
}

/** The secrets whose start is in the text. The longest come first, so that none is masked only in part. */
function candidatesIn(text: string): string[] {
  const groups = new Set<Set<string> | undefined>();
  for (let at = 0; at < text.length && secrets.size > 0; at++) {
    groups.add(secrets.get(text.slice(at, at + SHORTEST_SOUGHT)));
  }
  return [...groups].flatMap((group) => [...(group ?? [])]).sort((one, other) => other.length - one.length);
}
