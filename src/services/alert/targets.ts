import { loginOf, parseUrl } from '../../core/address.js';
import { withTimeout } from '../../core/async.js';
import { badInput, toEspctlError } from '../../core/errors.js';
import { keepSecret } from '../../core/secrets.js';
import { HttpClient } from '../../protocols/http/client.js';
import type { Session } from '../../runtime/session.js';
import type { AlertLine } from '../../store/alerts.js';
import { checkCommand, runCommand } from '../watch/exec.js';

const WEBHOOK_MS = 10_000;

/** Where changes are delivered. */
export interface Target {
  /** The flag that names it. */
  name: string;
  /** Returns a sentence that says why it failed, or undefined. */
  send(line: AlertLine, signal: AbortSignal): Promise<string | undefined>;
}

export function parseWebhook(text: string): URL {
  const url = parseUrl(text.trim());
  if (!url || !['http:', 'https:'].includes(url.protocol)) {
    // The text may hold a token, so it is not quoted.
    const hint = text.trim() === '' ? 'Is a shell variable unset?' : 'It must start with http:// or https://.';
    throw badInput('This is not a valid URL.', hint);
  }
  return url;
}

/** For an argument. As a condition, a URL would be quoted with its token. */
export function refuseUrl(text: string): string {
  if (/^\s*https?:\/\//i.test(text)) throw badInput('A URL is not a condition.', 'Give one URL, after --webhook.');
  return text;
}

export function commandTarget({ env }: Session, command: string): Target {
  checkCommand(command);
  return {
    name: '--exec',
    async send(line, signal) {
      const failure = await runCommand(command, line, env, signal);
      return failure && `The command ${failure}.`;
    },
  };
}

export function webhookTarget(url: URL): Target {
  const path = url.pathname + url.search;
  // Most services put their token in the path or the query. Without the host, "/alerts" would be masked in file names.
  keepSecret(url.host + path);
  const { username = '', password = '' } = loginOf(url);
  // The login goes with the first request, as curl sends it: many services answer 403 where a device asks for one.
  const basic = Buffer.from(`${username}:${password}`).toString('base64');
  const headers = username || password ? { authorization: `Basic ${basic}` } : undefined;
  const client = new HttpClient(url.origin);
  return {
    name: '--webhook',
    async send(line, signal) {
      try {
        const status = await withTimeout(WEBHOOK_MS, signal, async (signal) => {
          const reply = await client.open({ method: 'POST', path, headers, json: { ...line }, signal });
          reply.close();
          return reply.status;
        });
        return status >= 200 && status < 300 ? undefined : `${url.host} answered HTTP ${status}.`;
      } catch (thrown) {
        const { code, message } = toEspctlError(thrown);
        if (code !== 'AUTH_REQUIRED') return message;
        return headers
          ? `${url.host} refused the user name or password.`
          : `${message} Put the user name and password in the URL.`;
      }
    },
  };
}
