import { createHash, randomBytes } from 'node:crypto';
import type { JsonObject } from '../../core/json.js';

const sha256 = (...parts: unknown[]): string => createHash('sha256').update(parts.join(':')).digest('hex');

/** The digest login of a Gen2 Shelly. From firmware 2.0 on it keeps its nonces, and checks that their counts rise. */
export class DigestLogin {
  password: string | undefined;
  challenges = 0;
  failures = 0;
  /** Answers 429 to a nonce that it has dropped, in place of a new challenge. */
  throttlesDeadNonces = false;
  readonly #realm: string;
  readonly #isCounting: () => boolean;
  /** The highest count of each. */
  readonly #nonces = new Map<string, number>();

  constructor(realm: string, isCounting: () => boolean) {
    this.#realm = realm;
    this.#isCounting = isCounting;
  }

  expireNonces(): void {
    this.#nonces.clear();
  }

  /** Returns the refusal of a request, if any: 429, or a challenge. `target` is `METHOD:URI`. */
  check(auth: JsonObject | undefined, target: string): 429 | JsonObject | undefined {
    if (this.password === undefined) return undefined;
    if (!auth) return this.#challenge();
    const { username, nonce, nc = 1, cnonce, response } = auth;
    const highest = this.#nonces.get(String(nonce));
    if (highest === undefined)
      return this.throttlesDeadNonces ? 429 : { ...this.#challenge(), stale: this.#isCounting() || undefined };
    const count = typeof nc === 'string' ? Number.parseInt(nc, 16) : Number(nc);
    const expected = sha256(sha256('admin', this.#realm, this.password), nonce, nc, cnonce, 'auth', sha256(target));
    if (username === 'admin' && response === expected && (count > highest || !this.#isCounting())) {
      this.#nonces.set(String(nonce), count);
      return undefined;
    }
    this.failures++;
    return this.#challenge();
  }

  #challenge(): JsonObject {
    this.challenges++;
    const nonce = this.#isCounting() ? `+/${randomBytes(16).toString('base64')}` : 1_700_000_000 + this.challenges;
    this.#nonces.set(String(nonce), 0);
    return { auth_type: 'digest', nonce, nc: 1, realm: this.#realm, algorithm: 'SHA-256' };
  }
}

export function fieldsOfHeader(authorization: string | undefined): JsonObject | undefined {
  const fields = [...(authorization ?? '').matchAll(/(\w+)=(?:"([^"]*)"|([^\s,]*))/g)];
  return fields.length > 0
    ? Object.fromEntries(fields.map(([, name, quoted, bare]) => [name, quoted ?? bare]))
    : undefined;
}

export function headerOfChallenge({ realm, nonce, stale }: JsonObject): string {
  return `Digest qop="auth", realm="${realm}", nonce="${nonce}", algorithm=SHA-256${stale ? ', stale=true' : ''}`;
}
