import { type Address, hostPort, httpUrlOf } from '../../core/address.js';
import { explainTimeout } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asObject, tryParseJson } from '../../core/json.js';
import { expectJson, type HttpReply } from '../../protocols/http/reply.js';
import { formatBrokerUrl } from '../../protocols/mqtt/url.js';
import { brokerNamedBy, namesBroker } from '../device-broker.js';
import type { ProbeContext, Recognition } from '../driver.js';
import { readBrokerStatus } from './broker-settings.js';
import { identityFrom, titleOf, withBroker } from './identity.js';
import { type AdoptPayload, readAdoptPayload } from './payload.js';
import { STALL_HINT } from './stall.js';

export { configureBroker } from './configure-broker.js';
export { discover, onBroker } from './recognise-on-broker.js';

export async function atAddress(
  address: Address,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<Recognition | undefined> {
  const url = httpUrlOf(address);
  const found = url === undefined ? undefined : await findPayload(probe, signal);
  if (!url || !found) return undefined;
  const { payload, apiPrefix } = found;
  const stalled = (): EspctlError =>
    new EspctlError('TIMEOUT', 'The OXRS device stopped answering.', { hint: STALL_HINT });
  const status = readBrokerStatus(
    expectJson(await explainTimeout(probe.get(`${apiPrefix}/mqtt`, signal), stalled)),
    payload.mac,
  );

  const ours = probe.brokerConfig;
  const broker = ours && (await namesBroker(status, ours, address.host)) ? ours : brokerNamedBy(status);
  const base = identityFrom(payload);
  const identity = {
    ...base,
    address: hostPort(address.host, address.port),
    routes: { http: { url } },
    facts: { ...base.facts, apiPrefix },
  };
  return {
    identity: withBroker(identity, broker && formatBrokerUrl(broker), status),
    title: titleOf(payload, probe.options.clientId ?? status.clientId),
  };
}

/** No payload says which API a board has, so its routes are tried from the newest to the oldest. */
async function findPayload(
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<{ payload: AdoptPayload; apiPrefix: string } | undefined> {
  const current = await probe.get('/api/adopt', signal);
  const payload = current.status === 404 ? await findEarlyPayload(probe, signal) : payloadIn(current);
  return payload && { payload, apiPrefix: current.status === 404 ? '' : '/api' };
}

async function findEarlyPayload(probe: ProbeContext, signal: AbortSignal): Promise<AdoptPayload | undefined> {
  const adopt = await probe.get('/adopt', signal);
  if (adopt.status !== 404) return payloadIn(adopt);
  if (typeof asObject(tryParseJson((await probe.get('/mqtt', signal)).body)).connected !== 'boolean') return undefined;
  const firmware = asObject(tryParseJson((await probe.get('/firmware', signal)).body));
  return readAdoptPayload({ firmware: { name: 'OXRS', ...asObject(firmware.firmware ?? firmware) } });
}

/** Replies have no Content-Length, so a truncated one shows only as invalid JSON. */
function payloadIn(reply: HttpReply): AdoptPayload | undefined {
  const isJson = reply.status === 200 && reply.body.toString('utf8', 0, 64).trimStart().startsWith('{');
  return isJson ? readAdoptPayload(expectJson(reply)) : undefined;
}
