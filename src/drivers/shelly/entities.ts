import { sleep } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asNumber } from '../../core/json.js';
import { confirmed, sent } from '../../core/outcome.js';
import type { Entities, Entity } from '../capabilities/entities.js';
import type { DeviceContext } from '../context.js';
import type { CoverMove } from './api.js';
import { shellyOf } from './client.js';
import { notConfirmed } from './outputs.js';
import { type Measured, measure } from './readings.js';

/** One request has every value, so the reads that follow a list share its answer. */
const FRESH_MS = 200;
/** A cover pauses before it reverses. */
const COVER_READS = { most: 8, everyMs: 250 };

export function open(context: DeviceContext, lifetime: AbortSignal): Entities {
  const shelly = context.shared(shellyOf);
  let known: Measured[] = [];
  let readAt = Number.NEGATIVE_INFINITY;
  let reading: Promise<void> | undefined;

  function refresh(signal: AbortSignal): Promise<void> {
    reading ??= shelly
      .fullSnapshot(signal)
      .then((snapshot) => {
        [known, readAt] = [measure(snapshot), performance.now()];
      })
      .finally(() => {
        reading = undefined;
      });
    return reading;
  }

  function find({ id, name }: Entity): Measured {
    const found = known.find(({ entity }) => entity.id === id);
    if (!found) throw new EspctlError('BAD_REPLY', `The Shelly no longer reports "${name}".`);
    return found;
  }

  return {
    async list() {
      await refresh(lifetime);
      return known.map(({ entity }) => entity);
    },

    async read(entity, signal) {
      if (performance.now() - readAt > FRESH_MS) await refresh(signal);
      return find(entity).reading;
    },

    // Only a cover accepts commands.
    prepare(entity, { value, position }, before) {
      const call = shelly.api.moveCover(find(entity).component.id, asNumber(position) ?? (value as CoverMove));
      return {
        sends: [call.text],
        isStateTrusted: before.position !== undefined,
        async perform(isDone, signal) {
          await call.send(signal);
          for (let reads = 1; ; reads++) {
            await refresh(signal);
            const { reading, component } = find(entity);
            if (!isDone) return sent(reading, 'The device has no state that could confirm this.');
            if (isDone(reading)) return confirmed(reading);
            if (reads === COVER_READS.most)
              throw notConfirmed(`"${entity.name}"`, component, `is ${reading.value ?? 'at rest'}`);
            await sleep(COVER_READS.everyMs, signal);
          }
        },
      };
    },
  };
}
