import type { Identity } from '../../core/device.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { asObject } from '../../core/json.js';
import { confirmed, type Report } from '../../core/outcome.js';
import { MASK } from '../../core/secrets.js';
import { HttpClient } from '../../protocols/http/client.js';
import { expectJson } from '../../protocols/http/reply.js';
import type { ProbeContext, SetupStep, WantedSetup } from '../driver.js';
import { type BrokerSettings, checkBrokerSettings } from '../oxrs/broker-settings.js';
import { configureBroker as configureOxrs } from '../oxrs/configure-broker.js';
import { expectAccepted } from './client.js';
import { probeAt } from './rest-probe.js';

/** It is the password of the fallback access point too, so it follows WPA2's rules. */
const VALID_PASSWORD = /^[ -~]{8,63}$/;

/** Unlike stock OXRS, the firmware has room for a long host name and login. */
function checkNames(settings: BrokerSettings): void {
  checkBrokerSettings({ ...settings, broker: undefined, username: undefined, password: undefined });
}

async function lock(identity: Identity, url: string, password: string, signal: AbortSignal): Promise<Report<Identity>> {
  const http = new HttpClient(url, { password });
  expectAccepted(await http.request({ method: 'POST', path: '/api/password', json: { password }, signal }));
  const { espctl: ours } = asObject(expectJson(await http.request({ path: '/api/adopt', signal })));
  if (asObject(ours).locked !== true) {
    throw new EspctlError('NOT_CONFIRMED', 'The device accepted the password, but is still open.');
  }
  const { routes, facts } = identity;
  return {
    ...confirmed({ ...identity, routes: { ...routes, api: undefined }, facts: { ...facts, locked: true } }),
    note: "The device now asks for this password, and has shut ESPHome's native API.",
  };
}

/** Sets the broker as on OXRS firmware, and locks an open device if a password is wanted. */
export async function configureBroker(
  identity: Identity,
  wanted: WantedSetup,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<SetupStep[]> {
  const url = identity.routes.http?.url;
  const steps = url ? await configureOxrs(identity, wanted, probeAt(url, probe, signal), signal, checkNames) : [];
  const { password } = wanted;
  if (!password || identity.facts.locked) return steps;
  if (url === undefined) {
    throw badInput('A password can be set only over HTTP.', 'Adopt the device by its address, or give no password.');
  }
  if (!VALID_PASSWORD.test(password)) {
    throw badInput("The device's password must have 8 to 63 printable ASCII characters.", 'Choose another.');
  }
  const locking: SetupStep = {
    subject: 'password',
    changes: [{ key: 'password', to: MASK }],
    sends: [`POST ${url}/api/password`],
    perform: (current, signal) => lock(current, url, password, signal),
  };
  // Locking comes first, so that an unreachable broker does not leave the device open.
  return [locking, ...steps];
}
