import { createHash, randomBytes } from 'node:crypto';
import { keepSecret } from '../../core/secrets.js';

export interface Login {
  username?: string;
  password?: string;
  /** Tried when `password` is refused: a change to this one was interrupted, and may have taken effect. */
  pendingPassword?: string;
}

/** Makes the Authorization header for one request. */
export type Authoriser = (method: string, uri: string) => string;

function basicAuthoriser({ username = '', password = '' }: Login): Authoriser {
  const encoded = keepSecret(Buffer.from(`${username}:${password}`).toString('base64'));
  return () => `Basic ${encoded}`;
}

/** The parameters of a WWW-Authenticate challenge, or undefined when it is not for a digest. */
export function digestChallengeIn(challenge: string): Map<string, string> | undefined {
  const digest = /(?:^|,\s*)Digest\s+(.*)/i.exec(challenge)?.[1];
  if (digest === undefined) return undefined;
  const offered = new Map<string, string>();
  for (const [, name = '', quoted, bare = ''] of digest.matchAll(/\b(\w+)=(?:"((?:[^"\\]|\\.)*)"|([^\s,]*))/g)) {
    if (!offered.has(name.toLowerCase())) offered.set(name.toLowerCase(), quoted?.replace(/\\(.)/g, '$1') ?? bare);
  }
  return offered;
}

/** Answers a WWW-Authenticate challenge. One challenge serves many requests. */
export function answerChallenge(challenge: string, login: Login): Authoriser {
  const offered = digestChallengeIn(challenge);
  return offered ? digestAuthoriser(offered, login) : basicAuthoriser(login);
}

function digestAuthoriser(offered: Map<string, string>, { username = '', password = '' }: Login): Authoriser {
  const { realm = '', nonce = '', opaque, algorithm, qop } = Object.fromEntries(offered);
  const hash = (...parts: string[]): string =>
    createHash(/sha-256/i.test(algorithm ?? '') ? 'sha256' : 'md5')
      .update(parts.join(':'))
      .digest('hex');
  const quote = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`;
  let uses = 0;
  return (method, uri) => {
    const nc = (++uses).toString(16).padStart(8, '0');
    const cnonce = randomBytes(8).toString('hex');
    const response = hash(
      hash(username, realm, password),
      nonce,
      ...(qop ? [nc, cnonce, 'auth'] : []),
      hash(method, uri),
    );
    const fields = [
      `username=${quote(Buffer.from(username).toString('latin1'))}`,
      `realm=${quote(realm)}`,
      `nonce=${quote(nonce)}`,
      `uri=${quote(uri)}`,
      ...(qop ? ['qop=auth', `nc=${nc}`, `cnonce=${quote(cnonce)}`] : []),
      `response=${quote(response)}`,
      ...(opaque === undefined ? [] : [`opaque=${quote(opaque)}`]),
      ...(algorithm === undefined ? [] : [`algorithm=${algorithm}`]),
    ];
    return `Digest ${fields.join(', ')}`;
  };
}
