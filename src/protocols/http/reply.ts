import { EspctlError } from '../../core/errors.js';
import { type Json, nestsTooDeep, tryParseJson } from '../../core/json.js';
import { LIMITS } from '../../core/limits.js';
import { shorten } from '../../core/text.js';

export interface HttpHead {
  url: string;
  status: number;
  header(name: string): string | undefined;
}

export interface HttpReply extends HttpHead {
  body: Buffer;
}

/** Says in a few words what a server answered, for a message about an unexpected reply. */
export function describeReply(reply: HttpReply): string {
  const server = reply.header('server');
  const location = reply.header('location');
  const status = `HTTP ${reply.status}${server ? ` from ${shorten(server, 40)}` : ''}`;
  return `${location ? `a redirect to ${shorten(location, 80)}` : describeBody(reply.body.toString())} (${status})`;
}

function describeBody(body: string): string {
  const text = body.trim();
  if (text === '') return 'an empty reply';
  if (text.startsWith('<')) {
    const title = /<title[^>]{0,80}>([^<]{1,200})/i.exec(text)?.[1]?.trim();
    return title ? `an HTML page titled "${shorten(title, 60)}"` : 'an HTML page';
  }
  if (!/^[[{]/.test(text)) return `the text "${shorten(text, 60)}"`;
  if (nestsTooDeep(text)) return `JSON nested more than ${LIMITS.nesting} deep`;
  return tryParseJson(text) === undefined ? 'JSON that is broken or cut short' : 'a JSON document';
}

/** Passes a 2xx reply on, and turns any other into an error. */
export function expectSuccess(reply: HttpReply): HttpReply {
  if (reply.status >= 200 && reply.status < 300) return reply;
  const code = reply.status === 403 ? 'DENIED' : 'REFUSED';
  const hint = reply.status === 404 ? 'If the device has other firmware now, adopt it again.' : undefined;
  throw new EspctlError(code, `${reply.url} answered ${describeReply(reply)}.`, { hint });
}

export function expectJson(reply: HttpReply): Json {
  const json = tryParseJson(expectSuccess(reply).body);
  if (json !== undefined) return json;
  throw new EspctlError('BAD_REPLY', `${reply.url} answered ${describeReply(reply)} where JSON was expected.`, {
    hint: 'Try again. If it stays so, check that the address still belongs to this device.',
  });
}
