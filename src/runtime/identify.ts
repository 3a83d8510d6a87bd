import { type Address, httpUrlOf } from '../core/address.js';
import { sleep } from '../core/async.js';
import { formatDuration } from '../core/duration.js';
import { EspctlError, EXIT_CODES, hasCode, toEspctlError } from '../core/errors.js';
import type { Driver, ProbeContext, Recognition } from '../drivers/driver.js';
import { DRIVERS, driverOf } from '../drivers/index.js';
import { describeReply } from '../protocols/http/reply.js';
import type { ProbeTask } from './probe-context.js';

/** How long to wait for a family before also trying the next. Small devices serve one request at a time. */
const HEAD_START_MS = 300;

type Attempt = Recognition | EspctlError | undefined;

/** Identifies the device at an address. Driver priority decides the kind, not which driver finishes first. */
export async function identify(
  address: Address,
  probe: ProbeTask,
  signal: AbortSignal,
  kind?: string,
): Promise<Recognition> {
  const errors: EspctlError[] = [];
  for (const attempt of startAttempts(kind === undefined ? DRIVERS : [driverOf(kind)], address, probe, signal)) {
    const found = await attempt;
    if (found instanceof EspctlError) errors.push(found);
    else if (found) return found;
  }
  throw await explain(errors, address, probe, signal, kind);
}

/** Finds a device by its name on the broker. */
export async function identifyOnBroker(
  name: string,
  probe: ProbeContext,
  signal: AbortSignal,
  kind: string,
): Promise<Recognition> {
  const found = await (await driverOf(kind).recogniser()).onBroker?.(name, probe, signal);
  if (!found) throw new EspctlError('UNSUPPORTED', `A ${kind} device is adopted by its address.`);
  return 'identity' in found ? found : identifyOnBroker(found.name, probe, signal, found.kind);
}

function startAttempts(drivers: Driver[], address: Address, probe: ProbeTask, signal: AbortSignal): Promise<Attempt>[] {
  let isRecognised = false;
  let turn: Promise<unknown> = Promise.resolve();
  return drivers.map((driver) => {
    const attempt = turn
      .then(async () => {
        const found = isRecognised ? undefined : await (await driver.recogniser()).atAddress?.(address, probe, signal);
        isRecognised ||= found !== undefined;
        return found;
      })
      .catch(toEspctlError);
    turn = turn.then(() => Promise.race([attempt, sleep(HEAD_START_MS, signal).catch(() => {})]));
    return attempt;
  });
}

/** Picks the most useful error: a missing login, then a family's own error, then a description of the reply. */
async function explain(
  errors: EspctlError[],
  address: Address,
  probe: ProbeTask,
  signal: AbortSignal,
  kind?: string,
): Promise<unknown> {
  if (probe.session.signal.aborted) return probe.session.signal.reason;
  const specific =
    errors.find(({ code }) => code === 'BAD_INPUT' || EXIT_CODES[code] === 4) ??
    errors.find((error) => EXIT_CODES[error.code] !== 3 || hasCode(error, 'BROKER_UNREACHABLE'));
  if (specific) return specific;
  const hint =
    'Check the address. A device that is only on a broker is adopted by name: espctl adopt NAME --kind KIND.';
  const message = `${probe.label} is no ${kind ?? 'ESP'} device that espctl knows`;
  if (httpUrlOf(address) === undefined) return errors.at(-1) ?? new EspctlError('NOT_RECOGNISED', `${message}.`);
  try {
    const reply = describeReply(await probe.get('/', signal));
    return new EspctlError('NOT_RECOGNISED', `${message}: it answered ${reply}.`, { hint });
  } catch (error) {
    if (!hasCode(error, 'TIMEOUT')) return error;
    return new EspctlError('TIMEOUT', `${probe.label} did not answer within ${formatDuration(probe.timeoutMs)}.`, {
      hint: 'Check the address. A device whose own broker is down can stall for 15s at a time: try --timeout 20s.',
    });
  }
}
