import { sameLabel } from '../../core/device.js';
import { hasCode } from '../../core/errors.js';
import type { DeviceEvent } from '../../drivers/capabilities/events.js';
import type { DeviceContext } from '../../drivers/context.js';
import { findEntity } from '../entity/find.js';
import type { Condition } from './condition.js';

/** Asks a device for one value. */
export type Reader = (signal: AbortSignal) => Promise<DeviceEvent>;

const known = (state: string): string | null => (state === 'unknown' ? null : state);

/** Finds the output, light or entity that a condition names. Any other value is known only when the device sends it. */
export async function readerFor(
  context: DeviceContext,
  { type, name }: Condition,
  signal: AbortSignal,
): Promise<Reader | undefined> {
  if (type === 'output' && /^\d+$/.test(name) && context.has('outputs')) {
    const outputs = await context.use('outputs');
    return async (signal) => ({ type, name, value: known((await outputs.read(Number(name), signal)).state) });
  }
  return (await lightReader(context, name, signal)) ?? entityReader(context, name);
}

/** `light` stands for a device's only or main light. */
async function lightReader(context: DeviceContext, name: string, signal: AbortSignal): Promise<Reader | undefined> {
  const lights = context.has('light') ? await (await context.use('light')).list(signal) : [];
  const only = sameLabel(name, 'light') ? lights.find(({ isMain }) => isMain || lights.length === 1) : undefined;
  const light = lights.find((candidate) => sameLabel(candidate.name, name)) ?? only;
  if (!light) return undefined;
  return async (signal) => {
    const { state, coveredBy } = await light.read(signal);
    return {
      type: 'state',
      name: light.name,
      ...(coveredBy ? { value: null, data: { coveredBy } } : { value: known(state) }),
    };
  };
}

async function entityReader(context: DeviceContext, name: string): Promise<Reader | undefined> {
  if (!context.has('entities')) return undefined;
  const entities = await context.use('entities');
  const listed = await entities.list();
  try {
    const entity = findEntity(listed, name);
    return async (signal) => ({
      type: 'state',
      name: entity.name,
      value: (await entities.read(entity, signal)).value,
      unit: entity.unit,
    });
  } catch (error) {
    if (hasCode(error, 'BAD_INPUT')) return undefined;
    throw error;
  }
}
