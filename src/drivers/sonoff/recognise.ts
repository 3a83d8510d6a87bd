import { type Address, hostPort, httpUrlOf } from '../../core/address.js';
import { asObject, asString, tryParseJson } from '../../core/json.js';
import { HttpClient } from '../../protocols/http/client.js';
import type { HttpReply } from '../../protocols/http/reply.js';
import type { ProbeContext, Recognition } from '../driver.js';
import { dataOf, outputsIn, SonoffClient } from './client.js';
import { firmwareIn } from './health.js';

const KIND = 'sonoff';
const DEFAULT_PORT = 8081;
const MDNS_NAME = /^ewelink_([\da-f]+)(\.|$)/i;
const BAD_PARAMETERS = 422;

/** The `error` of a reply in the DIY envelope; undefined for anything else. */
function errorCodeOf({ status, body }: HttpReply): number | undefined {
  const { error } = asObject(tryParseJson(body));
  return status === 200 && typeof error === 'number' ? error : undefined;
}

/** The API has no GET, so this sends a POST. It goes only to a port that was given, or to a known Sonoff. */
export async function atAddress(
  address: Address,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<Recognition | undefined> {
  const { known, options } = probe;
  const idInName = MDNS_NAME.exec(address.host)?.[1];
  const isExpected = idInName !== undefined || options.kind === KIND;
  const port = address.port ?? (isExpected ? DEFAULT_PORT : undefined);
  const url = httpUrlOf({ ...address, port });
  if (port === undefined || url === undefined) return undefined;

  const givenId = options.clientId ?? idInName ?? asString(known?.facts.deviceId) ?? '';
  const client = new SonoffClient(new HttpClient(url), probe, givenId);
  let reply = await client.post('info', {}, signal);
  if (errorCodeOf(reply) === BAD_PARAMETERS) {
    client.deviceId = undefined;
    reply = await client.post('info', {}, signal);
  }
  if (errorCodeOf(reply) === undefined) return undefined;
  const info = dataOf(reply);
  if (outputsIn(info).length === 0) return undefined;

  const id = asString(info.deviceid) || givenId;
  // With its own id in each request, a Sonoff that took over this address refuses rather than switches.
  const sentId = client.deviceId === undefined ? { deviceId: null, boardId: id } : { deviceId: id, boardId: undefined };
  const facts = { ...sentId, hasOutlets: Array.isArray(info.switches) };
  const place = { address: hostPort(address.host, port), routes: { http: { url } } };
  return {
    identity: { kind: KIND, mac: null, firmware: firmwareIn(info), facts, ...place },
    title: `${KIND}-${id || address.host}`,
  };
}
