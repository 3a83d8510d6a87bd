import { setMaxListeners } from 'node:events';
import { mapLimit, onAbort } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { concurrencyFor } from '../../runtime/concurrency.js';
import { RecordWatcher } from '../../runtime/record-watcher.js';
import { addressLabel, type Choice, select } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { Follower } from './follower.js';
import type { LiveDevice, LiveOptions } from './live-device.js';

export type { LiveDevice, LiveOptions };

export interface LiveView {
  /** The devices that are being followed. */
  devices(): LiveDevice[];
  /** Resolves when each device has been read once, or has failed. */
  ready: Promise<void>;
  /** Disconnects. The end of the session does so too. */
  close(): Promise<void>;
}

const NEED = { everyByDefault: true };
const ENDED = new EspctlError('INTERRUPTED', 'The device is no longer followed.');

const keyOf = (choice: Choice): string => ('device' in choice ? choice.device.id : addressLabel(choice.address));

/**
 * Keeps a live view of the readings and faults of the selected devices, or else of all. Each is read at the start and
 * after every gap, followed through its events, and polled if it sends none. It throws only for a wrong selection. A
 * device that is adopted later joins if the selection covers it, and one that is forgotten leaves.
 */
export async function followDevices(session: Session, options: LiveOptions = {}): Promise<LiveView> {
  const records = new RecordWatcher(session);
  const followed = new Map<string, { follower: Follower; end: AbortController; isAdopted: boolean }>();
  const running = new Set<Promise<void>>();
  let isClosed = false;

  const add = (choices: Choice[]): Promise<unknown> => {
    const added = choices
      .filter((choice) => !isClosed && !followed.has(keyOf(choice)))
      .map((choice) => {
        const follower = new Follower(session, records, choice, options);
        const entry = { follower, end: new AbortController(), isAdopted: 'device' in choice };
        setMaxListeners(0, entry.end.signal);
        followed.set(keyOf(choice), entry);
        options.onAdded?.(follower.device);
        return entry;
      });
    const start = ({ follower, end }: (typeof added)[number]): Promise<void> =>
      new Promise((onAttempt) => {
        const run: Promise<void> = follower.run(end.signal, onAttempt).finally(() => running.delete(run));
        running.add(run);
      });
    return mapLimit(added, concurrencyFor(session, added.length), start);
  };

  const reselect = (): void => {
    for (const [id, { follower, end, isAdopted }] of followed) {
      const record = session.store.devices.find('id', id);
      if (record) follower.device.name = record.name;
      if (record || !isAdopted) continue;
      end.abort(ENDED);
      followed.delete(id);
      options.onRemoved?.(follower.device);
    }
    // A selector that no longer matches, as after a rename, leaves the devices as they are.
    select(session, NEED).then(add, () => {});
  };

  const ready = add(await select(session, NEED)).then(() => {});
  const stopWatching = options.once ? undefined : records.onChange(reselect);
  const stop = (): void => {
    isClosed = true;
    stopWatching?.();
    for (const { end } of followed.values()) end.abort(ENDED);
  };
  const stopListening = onAbort(session.signal, stop);
  return {
    devices: () => [...followed.values()].map(({ follower }) => follower.device),
    ready,
    async close() {
      stopListening();
      stop();
      await Promise.all(running);
    },
  };
}
