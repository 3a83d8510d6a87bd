import { loginOf, parseUrl } from '../../core/address.js';
import { withTimeout } from '../../core/async.js';
import { badInput, EXIT_CODES, toEspctlError } from '../../core/errors.js';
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
  // Most services put their token in the path or the query, and some in the user name.
  const path = keepSecret(url.pathname + url.search);
  const login = loginOf(url);
  const client = new HttpClient(url.origin, login.username === undefined ? login : { password: '', ...login });
  return {
    name: '--webhook',
    async send(line, signal) {
      try {
        const status = await withTimeout(WEBHOOK_MS, signal, async (signal) => {
          const reply = await client.open({ method: 'POST', path, json: { ...line }, signal });
          reply.close();
          return reply.status;
        });
        return status >= 200 && status < 300 ? undefined : `${url.host} answered HTTP ${status}.`;
      } catch (thrown) {
        const { code, message } = toEspctlError(thrown);
        return EXIT_CODES[code] === 4 ? `${message} Put the user name and password in the URL.` : message;
      }
    },
  };
}
