import { EspctlError, hasCode, isUnreachable } from '../../core/errors.js';
import type { DeviceContext } from '../context.js';

export const STALL_HINT =
  'An OXRS device freezes for 15s whenever it tries a broker that does not answer. Check its broker, or try --timeout 20s.';

/** Waits for an HTTP reply. When that is slow it checks the device's broker, so that a timeout names its cause. */
export async function blameBrokerForStall<T>(
  context: DeviceContext,
  reply: Promise<T>,
  signal: AbortSignal,
): Promise<T> {
  const broker = context.device.routes.mqtt?.broker;
  if (broker === undefined) return reply;
  let isBrokerDown = false;
  const checkBroker = async (): Promise<void> => {
    isBrokerDown = true;
    isBrokerDown = await context.broker(signal).then(() => false, isUnreachable);
  };
  const timer = setTimeout(checkBroker, context.timeoutMs / 2);
  try {
    return await reply;
  } catch (error) {
    if (!isBrokerDown || !hasCode(error, 'TIMEOUT')) throw error;
    const message = `The device does not answer, and neither does its broker ${broker}, which is the likely cause.`;
    throw new EspctlError('BROKER_UNREACHABLE', message, { hint: STALL_HINT });
  } finally {
    clearTimeout(timer);
  }
}
