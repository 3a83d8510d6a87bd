import { loginOf, parseUrl } from '../core/address.js';
import { badInput, EspctlError, EXIT_CODES, hasCode } from '../core/errors.js';
import { formatBytes } from '../core/limits.js';
import { describeLocation, isUrl, localPath } from '../core/location.js';
import { keepSecret } from '../core/secrets.js';
import type { TaskContext } from '../core/task-context.js';
import { shorten } from '../core/text.js';
import { readInput, readUpTo } from '../formats/files.js';
import type { Login } from './http/auth.js';
import { HttpClient, type HttpStream } from './http/client.js';
import { unpacking } from './http/unpacking.js';

export { isUrl } from '../core/location.js';

const MAX_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
/** How long a server may stay silent. A download as a whole takes as long as it needs. */
const SILENCE_MS = 30_000;

/** Reads a whole file or URL of at most `limit` bytes. */
export async function readLocation(
  location: string,
  limit: number,
  context: TaskContext,
  signal: AbortSignal,
): Promise<Buffer> {
  if (!isUrl(location)) return readInput(localPath(location), limit, signal);
  const url = parseUrl(location);
  if (!url) throw badInput(`"${location}" is not a valid URL.`, 'Check it for typing errors.');
  return context.step(signal, context.timeoutFor(SILENCE_MS), async (signal, restartClock) => {
    const reply = await openFollowingRedirects(url, signal);
    return receive(reply, describeLocation(location), limit, (received, total) => {
      restartClock();
      context.progress(`Downloading ${formatBytes(received)}`, total ? received / total : undefined);
    }).finally(() => reply.close());
  });
}

async function openFollowingRedirects(first: URL, signal: AbortSignal): Promise<HttpStream> {
  const name = describeLocation(first.href);
  let url = first;
  for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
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
        hint: 'If you trust that server, download the file yourself.',
      });
    }
    url = next;
  }
  throw new EspctlError('BAD_REPLY', `${name} redirects more than ${MAX_REDIRECTS} times.`, {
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
  onProgress: (received: number, total: number) => void,
): Promise<Buffer> {
  if (reply.status !== 200) {
    throw new EspctlError(reply.status === 403 ? 'DENIED' : 'REFUSED', `${name} answered HTTP ${reply.status}.`, {
      hint: reply.status >= 500 ? 'Try again later.' : 'Check the URL.',
    });
  }
  const announced = Number(reply.header('content-length') ?? 0);
  let received = 0;
  async function* watched(): AsyncIterable<Buffer> {
    for await (const chunk of reply.chunks()) {
      received += chunk.length;
      onProgress(received, announced);
      yield chunk;
    }
  }
  const cutShort = (): EspctlError => {
    const share = `${received}${announced ? ` of ${announced}` : ''} bytes`;
    return new EspctlError('CONNECTION_LOST', `The download of ${name} was interrupted after ${share}.`, {
      hint: 'Try again.',
    });
  };
  const tooLarge = new EspctlError('TOO_LARGE', `${name} is larger than the limit of ${formatBytes(limit)}.`, {
    hint: 'Check that it is the right file.',
  });
  if (announced > limit) throw tooLarge;
  const bytes = await readUpTo(watched(), limit).catch((error: unknown) => {
    throw hasCode(error, 'CONNECTION_LOST') ? cutShort() : error;
  });
  if (!bytes) throw tooLarge;
  if (bytes.length < announced) throw cutShort();
  return bytes;
}
