import { sleep } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { confirmed } from '../../core/outcome.js';
import type { Entities, Entity, EntityCommand, Reading } from '../capabilities/entities.js';
import type { DeviceContext } from '../context.js';
import { clientOf } from './device.js';
import { layoutOf, type Shutter } from './layout.js';
import { type Sensed, sensedIn } from './sensors.js';

/** The reads of one listing share one request. */
const FRESH_MS = 300;
/** A shutter starts to move a moment after its reply. */
const CONFIRMING_READS = 8;
const POLL_MS = 150;
const VERBS: Record<string, string> = { open: 'Open', close: 'Close', stop: 'Stop' };

function shutterCommand({ index, isInverted }: Shutter, { value, position }: EntityCommand): string {
  if (position === undefined) return `Shutter${VERBS[String(value)]}${index}`;
  return `ShutterPosition${index} ${isInverted ? 100 - Number(position) : position}`;
}

/** Sensors, switches and shutters. Relays and lights are derived from their own capabilities. */
export function open(context: DeviceContext, lifetime: AbortSignal): Entities {
  const client = context.shared(clientOf);
  let shutters: Shutter[] = [];
  let latest: { at: number; sensed: Promise<Sensed[]> } | undefined;

  const readAll = async (signal: AbortSignal): Promise<Sensed[]> =>
    sensedIn((await client.section('StatusSNS', signal)).StatusSNS, shutters, client.words);
  const readingOf = ({ id }: Entity, all: Sensed[]): Reading =>
    all.find(({ entity }) => entity.id === id)?.reading ?? { value: null };

  return {
    async list() {
      const status = await client.status(lifetime);
      shutters = layoutOf(status).shutters;
      const sensed = sensedIn(status.StatusSNS, shutters, client.words);
      latest = { at: performance.now(), sensed: Promise.resolve(sensed) };
      return sensed.map(({ entity }) => entity);
    },

    async read(entity, signal) {
      if (!latest || performance.now() - latest.at > FRESH_MS) {
        latest = { at: performance.now(), sensed: readAll(signal) };
      }
      return readingOf(entity, await latest.sensed);
    },

    // A switch sends an event only when it is detached from its relay.
    needsPolling: ({ domain }) => domain === 'binary_sensor',

    prepare(entity, wanted) {
      const shutter = shutters.find(({ index }) => entity.name === `Shutter${index}`);
      if (!shutter) throw new EspctlError('UNSUPPORTED', `"${entity.name}" cannot be set.`);
      const command = shutterCommand(shutter, wanted);
      return {
        sends: [client.describe(command)],
        // The position is not measured.
        isStateTrusted: false,
        async perform(isDone, signal) {
          await client.post(command, signal);
          for (let reads = 1; ; reads++) {
            const reading = readingOf(entity, await readAll(signal));
            if (isDone?.(reading)) return confirmed(reading);
            if (reads === CONFIRMING_READS) {
              throw new EspctlError('NOT_CONFIRMED', `"${entity.name}" is ${reading.value} at ${reading.position}%.`, {
                hint: 'ShutterLock blocks it.',
              });
            }
            await sleep(POLL_MS, signal);
          }
        },
      };
    },
  };
}
