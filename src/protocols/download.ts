import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loginOf, parseUrl } from '../core/address.js';
import { badInput, EspctlError, EXIT_CODES, hasCode } from '../core/errors.js';
import { formatBytes } from '../core/limits.js';
import { keepSecret } from '../core/secrets.js';
import type { TaskContext } from '../core/task-context.js';
import { shorten } from '../core/text.js';
import { readInput, readUpTo } from '../formats/files.js';
import type { Login } from './http/auth.js';
import { HttpClient, type HttpStream } from './http/client.js';
import { unpacking } from './http/unpacking.js';

// A *location* is what the user or a manifest gave for a file: a path, or an http(s) URL.

const MOST_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
/** How long a server may stay silent. A download as a whole takes as long as it needs. */
const SILENCE_MS = 30_000;

export type DownloadContext = Pick<TaskContext, 'need' | 'progress'>;

export function isUrl(location: string): boolean {
  return /^https?:\/\//i.test(location);
}

/** A location for messages. The login and the query of a URL are left out: either may hold a secret. */
export function describeLocation(location: string): string {
  const url = isUrl(location) ? parseUrl(location) : undefined;
  return url ? url.origin + url.pathname : location;
}

/** Where a `path` that is written in the file at `base` points. A file from the web cannot point to a local one. */
export function resolveLocation(base: string, path: string): string {
  if (isUrl(path)) return path;
  if (!isUrl(base)) return resolveOnDisk(dirname(resolve(localPath(base))), path);
  const url = URL.canParse(path, base) ? new URL(path, base).href : '';
  if (isUrl(url)) return url;
  throw badInput(`"${shorten(path, 80)}" is no path on the web.`, 'Use a relative path or an http(s) URL.');
}

/** A path is written for a web server: it may be percent-encoded, and "/" is a folder at or above the file. */
function resolveOnDisk(folder: string, path: string): string {
  const roots = [folder];
  for (let at = folder; path.startsWith('/') && dirname(at) !== at; at = dirname(at)) roots.push(dirname(at));
  const spellings = [path, percentDecoded(path.replace(/[?#].*/s, ''))];
  const candidates = roots.flatMap((root) => spellings.map((spelling) => join(root, spelling)));
  return candidates.find((candidate) => existsSync(candidate)) ?? join(folder, path);
}

export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function localPath(location: string): string {
  if (/^file:\/\/\//i.test(location)) return fileURLToPath(location);
  if (!/^[a-z][a-z\d+.-]+:\/\//i.test(location)) return location;
  throw badInput(`Cannot read ${location}.`, 'Give a file, or a URL that starts with http:// or https://.');
}

/** Reads a whole file or URL of at most `limit` bytes. It moves the scope's deadline for as long as bytes arrive. */
export async function readLocation(
  location: string,
  limit: number,
  context: DownloadContext,
  signal: AbortSignal,
): Promise<Buffer> {
  if (!isUrl(location)) return readInput(localPath(location), limit, signal);
  const url = parseUrl(location);
  if (!url) throw badInput(`"${location}" is not a valid URL.`, 'Check it for typing errors.');
  context.need(signal, SILENCE_MS);
  const reply = await openFollowingRedirects(url, signal);
  try {
    return await receive(reply, describeLocation(location), limit, context, signal);
  } finally {
    reply.close();
  }
}

async function openFollowingRedirects(first: URL, signal: AbortSignal): Promise<HttpStream> {
  const name = describeLocation(first.href);
  let url = first;
  for (let hops = 0; hops <= MOST_REDIRECTS; hops++) {
    // The query may hold a token.
    keepSecret(url.search.slice(1));
    const reply = await get(url, loginOf(url.origin === first.origin ? first : url), signal);
    const target = reply.header('location');
    if (!REDIRECTS.includes(reply.status) || target === undefined) return reply;
    reply.close();
    const next = URL.canParse(target, url.href) ? new URL(target, url) : undefined;
    if (!next || !isUrl(next.href) || (url.protocol === 'https:' && next.protocol !== 'https:')) {
      const where = shorten(describeLocation(target), 80);
      throw new EspctlError('BAD_REPLY', `${name} redirects to ${where}, which is not safe to follow.`, {
        hint: 'If you trust that place, download the file yourself.',
      });
    }
    url = next;
  }
  throw new EspctlError('BAD_REPLY', `${name} redirects more than ${MOST_REDIRECTS} times.`, {
    hint: 'Check the URL.',
  });
}

async function get(url: URL, login: Login, signal: AbortSignal): Promise<HttpStream> {
  // A token is often written as the user name, with no password.
  const whole = login.username === undefined ? login : { password: '', ...login };
  const client = new HttpClient(url.origin, whole, unpacking);
  try {
    return await client.open({ path: url.pathname + url.search, signal });
  } catch (error) {
    if (!(error instanceof EspctlError) || EXIT_CODES[error.code] !== 4) throw error;
    throw new EspctlError(error.code, error.message, { hint: 'Put the user name and password in the URL.' });
  }
}

async function receive(
  reply: HttpStream,
  name: string,
  limit: number,
  context: DownloadContext,
  signal: AbortSignal,
): Promise<Buffer> {
  if (reply.status !== 200) {
    throw new EspctlError(reply.status === 403 ? 'DENIED' : 'REFUSED', `${name} answered HTTP ${reply.status}.`, {
      hint: reply.status >= 500 ? 'Try again later.' : 'Check the URL.',
    });
  }
  const announced = Number(reply.header('content-length') ?? 0);
  let received = 0;
  async function* watched(signal: AbortSignal): AsyncIterable<Buffer> {
    for await (const chunk of reply.chunks) {
      received += chunk.length;
      context.need(signal, SILENCE_MS);
      context.progress(`Downloading ${formatBytes(received)}`, announced ? received / announced : undefined);
      yield chunk;
    }
  }
  const cutShort = (): EspctlError => {
    const share = `${received}${announced ? ` of ${announced}` : ''} bytes`;
    return new EspctlError('CONNECTION_LOST', `The download of ${name} broke off after ${share}.`, {
      hint: 'Try again.',
    });
  };
  const tooLarge = new EspctlError('TOO_LARGE', `${name} is larger than the limit of ${formatBytes(limit)}.`, {
    hint: 'Check that it is the right file.',
  });
  if (announced > limit) throw tooLarge;
  const bytes = await readUpTo(watched(signal), limit).catch((error: unknown) => {
    throw hasCode(error, 'CONNECTION_LOST') ? cutShort() : error;
  });
  if (!bytes) throw tooLarge;
  if (bytes.length < announced) throw cutShort();
  return bytes;
}
