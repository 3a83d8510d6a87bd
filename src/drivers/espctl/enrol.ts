import type { Identity } from '../../core/device.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { asObject } from '../../core/json.js';
import { type Action, confirmed, type Report } from '../../core/outcome.js';
import { HttpClient } from '../../protocols/http/client.js';
import { expectJson } from '../../protocols/http/reply.js';
import type { ProbeContext } from '../driver.js';
import { type BrokerSettings, checkBrokerSettings } from '../oxrs/broker-settings.js';
import { configureBroker as enrolOxrs } from '../oxrs/enrol.js';
import { expectAccepted } from './client.js';
import { probeAt } from './rest-probe.js';

/** It is the password of the fallback access point too, so it follows WPA2's rules. */
const VALID_PASSWORD = /^[ -~]{8,63}$/;

/** Unlike stock OXRS, the firmware has room for a long host name and login. */
function checkNames(settings: BrokerSettings): void {
  checkBrokerSettings({ ...settings, broker: undefined, username: undefined, password: undefined });
}

function asLocked(identity: Identity): Identity {
  return { ...identity, routes: { ...identity.routes, api: undefined }, facts: { ...identity.facts, locked: true } };
}

async function lock(
  identity: Identity,
  url: string,
  password: string,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<Report<Identity>> {
  const http = new HttpClient(url, { password });
  expectAccepted(await http.request({ method: 'POST', path: '/api/password', json: { password }, signal }));
  const { espctl: ours } = asObject(expectJson(await http.request({ path: '/api/adopt', signal })));
  if (asObject(ours).locked !== true)
    throw new EspctlError('NOT_CONFIRMED', 'It took the password, but is still open.');
  const note = "It now asks for this password, and has shut ESPHome's native API.";
  return { ...confirmed(asLocked(identity)), note };
}

/** Gives the device a broker as OXRS does, and locks an open one when a password comes with the adoption. */
export async function configureBroker(
  identity: Identity,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<Action<Identity> | undefined> {
  const url = identity.routes.http?.url;
  const joining =
    url === undefined ? undefined : await enrolOxrs(identity, probeAt(url, probe, signal), signal, checkNames);
  const { password } = probe.secrets;
  if (!password || identity.facts.locked) return joining;
  if (url === undefined) {
    throw badInput('A password can be set only over HTTP.', 'Adopt the device by its address, or give no password.');
  }
  if (!VALID_PASSWORD.test(password)) {
    throw badInput("The device's password must have 8 to 63 printable ASCII characters.", 'Choose another.');
  }
  return {
    sends: [`POST ${url}/api/password`, ...(joining?.sends ?? [])],
    async perform(signal) {
      // First, so that a broker that cannot be reached does not leave the device open.
      const locked = await lock(identity, url, password, probe, signal);
      if (!joining) return locked;
      const { outcome, data, note = locked.note } = await joining.perform(signal);
      return { outcome, data: asLocked(data), note };
    },
  };
}
