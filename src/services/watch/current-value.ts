import { sameLabel } from '../../core/device.js';
import { hasCode } from '../../core/errors.js';
import type { DeviceEvent } from '../../drivers/capabilities/events.js';
import type { Link } from '../../drivers/link.js';
import { findEntity } from '../entity/find.js';
import type { Condition } from './condition.js';

/** Asks a device for one value. */
export type Reader = () => Promise<DeviceEvent>;

const known = (state: string): string | null => (state === 'unknown' ? null : state);

/** Finds the output, light or entity that a condition names. Any other value shows only when the device sends it. */
export async function readerFor(link: Link, { type, name }: Condition): Promise<Reader | undefined> {
  if (type === 'output' && /^\d+$/.test(name) && link.has('outputs')) {
    const outputs = await link.use('outputs');
    return async () => ({ type, name, value: known((await outputs.read(Number(name))).state) });
  }
  return (await lightReader(link, name)) ?? entityReader(link, name);
}

/** `light` stands for a device's only light. */
async function lightReader(link: Link, name: string): Promise<Reader | undefined> {
  const lights = link.has('light') ? await (await link.use('light')).list() : [];
  const only = sameLabel(name, 'light') && lights.length === 1 ? lights[0] : undefined;
  const light = lights.find((candidate) => sameLabel(candidate.name, name)) ?? only;
  return light && (async () => ({ type: 'state', name: light.name, value: known((await light.read()).state) }));
}

async function entityReader(link: Link, name: string): Promise<Reader | undefined> {
  if (!link.has('entities')) return undefined;
  const entities = await link.use('entities');
  const listed = await entities.list();
  try {
    const entity = findEntity(listed, name);
    return async () => ({
      type: 'state',
      name: entity.name,
      value: (await entities.read(entity)).value,
      unit: entity.unit,
    });
  } catch (error) {
    if (hasCode(error, 'BAD_INPUT')) return undefined;
    throw error;
  }
}
