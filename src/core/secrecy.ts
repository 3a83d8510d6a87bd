export const MASK = '****';
/** A shorter secret is masked only where it is labelled; replacing it everywhere would shred the text. */
const SHORTEST_SOUGHT = 4;
const secrets = new Set<string>();

/** Registers a secret, so that {@link redact} masks it. Call it wherever one enters the program. */
export function keepSecret<T extends string | undefined>(secret: T): T {
  if (secret !== undefined && secret.length >= SHORTEST_SOUGHT) {
    secrets.add(JSON.stringify(secret).slice(1, -1)).add(encodeURIComponent(secret)).add(secret);
  }
  return secret;
}

/** Masks passwords in URLs and JSON, and every registered secret. All messages and traces pass through here. */
export function redact(text: string): string {
  let masked = text
    .replace(/(?<!\S)\S+@/g, (word) => word.replace(/((?:^|["'=]|:\/\/)[^:/@"'=]*:)(?!\/\/).+@/, `$1${MASK}@`))
    .replace(
      /("\w{0,40}(?:password|passphrase|secret|token|psk|api_?key)"\s*:\s*)"[^"\\]*(?:\\.[^"\\]*)*"?/gi,
      `$1"${MASK}"`,
    );
  for (const secret of secrets) masked = masked.replaceAll(secret, MASK);
  return masked;
}
