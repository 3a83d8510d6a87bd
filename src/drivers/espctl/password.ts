import { badInput, EspctlError, hasCode } from '../../core/errors.js';
import { asObject } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import { confirmed } from '../../core/outcome.js';
import { HttpClient } from '../../protocols/http/client.js';
import { expectJson } from '../../protocols/http/reply.js';
import type { Password } from '../capabilities/password.js';
import { type DeviceContext, httpOf } from '../context.js';
import { type BoardId, compareBoard } from '../identity.js';
import { expectAccepted } from './client.js';

/** It is the password of the fallback access point too, so it follows WPA2's rules. */
const VALID_PASSWORD = /^[ -~]{8,63}$/;

function checkPassword(password: string): void {
  if (VALID_PASSWORD.test(password)) return;
  throw badInput("The device's password must have 8 to 63 printable ASCII characters.", 'Choose another.');
}

async function readLock(
  url: string,
  password: string | undefined,
  signal: AbortSignal,
): Promise<BoardId & { isLocked: boolean }> {
  const adopt = asObject(expectJson(await new HttpClient(url, { password }).request({ path: '/api/adopt', signal })));
  return { mac: parseMac(asObject(adopt.network).mac), isLocked: asObject(adopt.espctl).locked === true };
}

/** Changes the password, and checks it with the new login. An empty string stands for none. */
async function changePassword(url: string, from: string, to: string, signal: AbortSignal): Promise<void> {
  const http = new HttpClient(url, { password: from || undefined });
  expectAccepted(await http.request({ method: 'POST', path: '/api/password', json: { password: to }, signal }));
  const lock = await readLock(url, to || undefined, signal).catch((error: unknown) => {
    if (!hasCode(error, 'AUTH_REQUIRED', 'AUTH_FAILED')) throw error;
  });
  if (lock?.isLocked !== (to !== '')) {
    throw new EspctlError('NOT_CONFIRMED', 'The device accepted the change of password, but did not apply it.');
  }
}

export function open(context: DeviceContext, signal: AbortSignal): Password {
  const url = context.shared(httpOf).baseUrl;
  const tryLogin = async (password: string | undefined): Promise<string> => {
    const { mac, isLocked } = await readLock(url, password, signal);
    compareBoard(context.device, { mac });
    return isLocked ? (password ?? '') : '';
  };

  return {
    async current() {
      const { password, pendingPassword } = context.secrets;
      return tryLogin(password).catch((error: unknown) => {
        if (pendingPassword === undefined || !hasCode(error, 'AUTH_FAILED')) throw error;
        return tryLogin(pendingPassword);
      });
    },

    change(from, to) {
      if (to !== '') checkPassword(to);
      return {
        sends: [`POST ${url}/api/password`],
        async perform(signal) {
          await changePassword(url, from, to, signal);
          const report = confirmed({ locked: to !== '' });
          if (from === '') return { ...report, note: "The password also closes ESPHome's native API." };
          if (to !== '') return report;
          return { ...report, note: "To use ESPHome's native API again, restart the device and adopt it again." };
        },
      };
    },
  };
}
