import { parseMac } from '../../core/mac.js';
import { suggest } from '../../core/text.js';
import { fullNameOf } from '../../drivers/capabilities/entities.js';
import { METRIC_NAMES } from '../../drivers/capabilities/ventilation-metrics.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { Session } from '../../runtime/session.js';
import type { Condition } from './condition.js';

/** The names that a device's events are known to have. Nothing here makes the device send an event. */
async function namesOn(context: DeviceContext, signal: AbortSignal): Promise<string[]> {
  const entities = context.has('entities') ? await (await context.use('entities')).list() : [];
  const lights = context.has('light') ? await (await context.use('light')).list(signal) : [];
  return [
    ...entities.map(fullNameOf),
    ...lights.map(({ name }) => name),
    ...(context.has('ventilation') ? METRIC_NAMES : []),
  ];
}

/** Inputs and outputs go by their index, and stations by their MAC. No device lists those. */
const isListable = ({ type, name }: Condition): boolean =>
  type !== 'arrive' && type !== 'depart' && !/^[\d*?]+$/.test(name) && parseMac(name) === undefined;

/** Warns of each condition whose name matches nothing, once every device has answered. */
export class UnknownNames {
  readonly #session: Session;
  readonly #unmatched: Set<Condition>;
  readonly #awaited: Set<string>;
  readonly #names = new Set<string>();

  constructor(session: Session, conditions: readonly Condition[], devices: readonly string[]) {
    this.#session = session;
    this.#unmatched = new Set(conditions.filter(isListable));
    this.#awaited = new Set(devices);
  }

  noteName(name: string): void {
    for (const condition of this.#unmatched) {
      if (condition.concerns({ type: condition.type ?? 'state', name, value: null })) this.#unmatched.delete(condition);
    }
  }

  /** Never rejects: a device that cannot list its names has not answered. */
  async ask(context: DeviceContext, device: string, signal: AbortSignal): Promise<void> {
    if (this.#unmatched.size === 0 || !this.#awaited.has(device)) return;
    const names = await namesOn(context, signal).catch(() => undefined);
    if (!names || !this.#awaited.delete(device)) return;
    for (const name of names) {
      this.#names.add(name);
      this.noteName(name);
    }
    if (this.#awaited.size > 0) return;
    for (const { name } of this.#unmatched) {
      const hint = this.#names.size > 0 ? ` ${suggest(name, [...this.#names])}` : '';
      this.#session.ui.warn(`--where: No selected device lists "${name}", so it may never match.${hint}`);
    }
    this.#unmatched.clear();
  }
}
