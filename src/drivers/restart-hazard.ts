import { hasCode } from '../core/errors.js';
import { listed } from '../core/text.js';
import { portsText } from './capabilities/smoke.js';
import type { DeviceContext } from './context.js';

/** Returns why a restart is unsafe now ("There is an alarm on port 3"), or undefined. It only reads. */
export async function restartHazard(context: DeviceContext, signal: AbortSignal): Promise<string | undefined> {
  return (await alarmOf(context, signal)) ?? motorOf(context, signal);
}

async function alarmOf(context: DeviceContext, signal: AbortSignal): Promise<string | undefined> {
  if (!context.has('smoke')) return undefined;
  const smoke = await context.use('smoke');
  if (!smoke.isAlarmBoard) return undefined;
  if (smoke.probe) {
    context.warn('This firmware cannot be asked whether an alarm sounds. `espctl smoke status --probe` finds one.');
    return undefined;
  }
  const states = await unlessBrokerFails(context, smoke.read(signal));
  const ports = states.filter(({ state }) => state === 'alarm').map(({ port }) => port);
  return ports.length > 0 ? `There is an alarm on ${portsText(ports)}` : undefined;
}

async function motorOf(context: DeviceContext, signal: AbortSignal): Promise<string | undefined> {
  if (!context.has('outputs')) return undefined;
  const motors = await unlessBrokerFails(context, (await context.use('outputs')).runningMotors?.(signal));
  return motors.length > 0 ? `A motor is running on output ${listed(motors.map(String))}` : undefined;
}

/** A restart or a reset is often the fix for a wrong broker, so trouble with the broker must not prevent one. */
async function unlessBrokerFails<T>(context: DeviceContext, reading: Promise<T[]> | undefined): Promise<T[]> {
  try {
    return (await reading) ?? [];
  } catch (error) {
    if (!hasCode(error, 'NO_BROKER', 'BROKER_UNREACHABLE', 'DENIED')) throw error;
    context.warn(`Alarms and motors could not be checked. ${error.message}`);
    return [];
  }
}
