import { within } from '../core/async.js';
import { toEspctlError } from '../core/errors.js';
import type { Message } from '../protocols/mqtt/broker.js';
import { inboxOf } from './context.js';
import type { ProbeContext, WantedMqtt } from './driver.js';

const ANSWER_MS = 3000;

/** The message by which a device says that it is connected. */
interface Presence {
  topic: string;
  online: string;
  /** Makes a device repeat the message, where it may not be retained. */
  request?: { topic: string; payload: string };
}

/** Whether the broker shows no sign of a device whose settings name it, as when they wait for a restart. */
export async function isAbsent(
  { topic, online, request }: Presence,
  { connect }: WantedMqtt,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<boolean> {
  const isOnline = ({ payload }: Message): true | undefined => payload.toString() === online || undefined;
  try {
    const inbox = await inboxOf({ ...probe, broker: connect }, [topic], signal);
    if ((await inbox.stored(signal)).some(isOnline)) return false;
    if (!request) return true;
    await (await connect(signal)).publish(request.topic, request.payload, signal);
    return !(await within(ANSWER_MS, signal, (signal) => inbox.next(signal, isOnline)));
  } catch (error) {
    signal.throwIfAborted();
    probe.warn(`The device has the broker's settings, but may not be connected to it. ${toEspctlError(error).message}`);
    return false;
  }
}
