import { EspctlError, hasCode } from '../core/errors.js';
import { listed } from '../core/text.js';
import type { DeviceContext } from '../drivers/context.js';
import { portsText } from '../services/smoke/ports.js';

/**
 * Refuses to interrupt a device during a known alarm or while a motor runs. Call it in the plan of every restart,
 * reset and update. It only reads, and with `force` it does nothing.
 */
export async function checkSafeToRestart(
  context: DeviceContext,
  force: boolean | undefined,
  signal: AbortSignal,
): Promise<void> {
  if (force) return;
  const hazard = (await alarmOf(context, signal)) ?? (await motorOf(context, signal));
  if (hazard === undefined) return;
  throw new EspctlError('UNSAFE', `${hazard}, and this would restart the device.`, {
    hint: 'Wait until that is over, or add --force.',
  });
}

async function alarmOf(context: DeviceContext, signal: AbortSignal): Promise<string | undefined> {
  if (!context.has('inputs')) return undefined;
  const inputs = await context.use('inputs');
  if (!inputs.carriesAlarms) return undefined;
  if (inputs.probe) {
    context.warn('This firmware cannot be asked whether an alarm sounds. `espctl smoke status --probe` finds one.');
    return undefined;
  }
  const states = await whereKnown(context, inputs.read(signal));
  const ports = states.filter(({ state }) => state === 'active').map(({ port }) => port);
  return ports.length > 0 ? `There is an alarm on ${portsText(ports)}` : undefined;
}

async function motorOf(context: DeviceContext, signal: AbortSignal): Promise<string | undefined> {
  if (!context.has('outputs')) return undefined;
  const motors = await whereKnown(context, (await context.use('outputs')).runningMotors?.(signal));
  return motors.length > 0 ? `A motor is running on output ${listed(motors.map(String))}` : undefined;
}

/** A restart or a reset is often the mend for a wrong broker, so trouble with the broker must not prevent one. */
async function whereKnown<T>(context: DeviceContext, reading: Promise<T[]> | undefined): Promise<T[]> {
  try {
    return (await reading) ?? [];
  } catch (error) {
    if (!hasCode(error, 'NO_BROKER', 'BROKER_UNREACHABLE', 'DENIED')) throw error;
    context.warn(`Alarms and motors could not be checked. ${error.message}`);
    return [];
  }
}
