import { type Address, httpUrlOf } from '../core/address.js';
import { sleep } from '../core/async.js';
import { formatDuration } from '../core/duration.js';
import { EspctlError, EXIT_CODES, hasCode, toEspctlError } from '../core/errors.js';
import type { Driver, ProbeContext, Recognition } from '../drivers/driver.js';
import { DRIVERS, driverOf } from '../drivers/index.js';
import { describeReply } from '../protocols/http/reply.js';
import type { ProbeTask } from './probe-context.js';

/** How long a family may take before the next is tried beside it. Small devices serve one request at a time. */
const HEAD_START_MS = 300;

type Verdict = Recognition | EspctlError | undefined;

/** Finds out what is at an address. The order of the drivers decides the kind, never which of them answered first. */
export async function identify(
  address: Address,
  probe: ProbeTask,
  signal: AbortSignal,
  kind?: string,
): Promise<Recognition> {
  const errors: EspctlError[] = [];
  for (const attempt of startAttempts(kind === undefined ? DRIVERS : [driverOf(kind)], address, probe, signal)) {
    const verdict = await attempt;
    if (verdict instanceof EspctlError) errors.push(verdict);
    else if (verdict) return verdict;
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
  return found;
}

function startAttempts(drivers: Driver[], address: Address, probe: ProbeTask, signal: AbortSignal): Promise<Verdict>[] {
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

/** Picks the error that says most: a login that is needed, then a family's own complaint, then what answered. */
async function explain(
  errors: EspctlError[],
  address: Address,
  probe: ProbeTask,
  signal: AbortSignal,
  kind?: string,
): Promise<unknown> {
  if (probe.session.signal.aborted) return probe.session.signal.reason;
  const telling =
    errors.find(({ code }) => code === 'BAD_INPUT' || EXIT_CODES[code] === 4) ??
    errors.find((error) => EXIT_CODES[error.code] !== 3 || hasCode(error, 'BROKER_UNREACHABLE'));
  if (telling) return telling;
  const hint =
    'Check the address. A device that lives only on a broker is adopted by name: espctl adopt NAME --kind KIND.';
  const verdict = `${probe.label} is no ${kind ?? 'ESP'} device that espctl knows`;
  if (httpUrlOf(address) === undefined) return errors.at(-1) ?? new EspctlError('NOT_RECOGNISED', `${verdict}.`);
  try {
    return new EspctlError(
      'NOT_RECOGNISED',
      `${verdict}: it answered ${describeReply(await probe.get('/', signal))}.`,
      {
        hint,
      },
    );
  } catch (error) {
    if (!hasCode(error, 'TIMEOUT')) return error;
    return new EspctlError('TIMEOUT', `${probe.label} did not answer within ${formatDuration(probe.timeoutMs)}.`, {
      hint: 'Check the address. A device whose own broker is down can stall for 15s at a time: try --timeout 20s.',
    });
  }
}
