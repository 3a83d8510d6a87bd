import { EspctlError, hasCode, toEspctlError } from '../../core/errors.js';
import { formatBytes } from '../../core/limits.js';
import { parseLinks, type ResourceLink } from '../../protocols/coap/link-format.js';
import { onlyReads, type Request, transfer } from '../../protocols/coap/transfer.js';
import { parseCoapUrl } from '../../protocols/coap/url.js';
import type { Session } from '../../runtime/session.js';
import { type Connection, checkSecurity, connect, newTask } from './connection.js';
import { type Content, loadPayload } from './payload.js';
import { type Reply, toReply } from './reply.js';

export type RequestOptions = Pick<Request, 'method' | 'accept' | 'blockSize'> & { content?: Content };

export type Exchanged =
  ({ outcome: 'confirmed' } & Reply) | { outcome: 'skipped'; reason: 'dry-run'; wouldSend: string[] };

/** Makes one request, unless it is a write in a dry run. */
export async function request(session: Session, connection: Connection, options: RequestOptions): Promise<Exchanged> {
  checkSecurity(connection);
  const prepared = { ...options, ...(await loadPayload(options.content ?? {}, session.signal)), url: connection.url };
  if (session.settings.dryRun && !onlyReads(options.method)) {
    const line = `${options.method} ${connection.url.href} (${formatBytes(prepared.payload?.length ?? 0)})`;
    return { outcome: 'skipped', reason: 'dry-run', wouldSend: [line] };
  }
  return { outcome: 'confirmed', ...(await ask(session, connection, prepared)) };
}

/** Lists a server's resources. A URL with no path stands for `/.well-known/core`; a query filters the list. */
export async function discover(session: Session, connection: Connection, blockSize?: number): Promise<ResourceLink[]> {
  checkSecurity(connection);
  const given = connection.url;
  const url = given.path.length > 0 ? given : parseCoapUrl(given.href.replace(/\/?(?=\?|$)/, '/.well-known/core'));
  const { payload } = await ask(session, connection, { method: 'GET', url, blockSize });
  const links = parseLinks(payload.toString());
  if (links) return links;
  throw new EspctlError('BAD_REPLY', `${url.href} is not a list of links.`, { hint: '`espctl coap get` shows it.' });
}

async function ask(session: Session, connection: Connection, prepared: Request): Promise<Reply> {
  const task = newTask(session, connection);
  const onProgress = (bytes: number, total?: number): void =>
    task.progress(formatBytes(bytes), total ? bytes / total : undefined);
  const onLastBlockResent = (): void =>
    task.warn('The last block had to be resent, after which some servers keep that block alone. Read it back.');
  let isSent = false;
  try {
    return await task.run(async (signal) => {
      const channel = await connect(task, connection, signal);
      task.defer(() => channel.close());
      isSent = true;
      return toReply(await transfer(channel, { ...prepared, onProgress, onLastBlockResent }, signal));
    });
  } catch (thrown) {
    if (!isSent || onlyReads(prepared.method) || hasCode(thrown, 'REFUSED', 'UNREACHABLE')) throw thrown;
    const { code, message, hint } = toEspctlError(thrown);
    throw new EspctlError(code, message, { hint, maybeApplied: true, cause: thrown });
  }
}
