import { badInput, EspctlError } from '../../core/errors.js';
import { isNotice } from '../../core/events.js';
import { globMatcher } from '../../core/glob.js';
import { count, listed } from '../../core/text.js';
import type { DeviceEvent } from '../../drivers/capabilities/events.js';
import { createDeviceContext } from '../../runtime/device-context.js';
import { follow, type Line } from '../../runtime/follow.js';
import { type Candidate, isReady, resolveDevices } from '../../runtime/resolve.js';
import type { Session } from '../../runtime/session.js';
import type { Condition } from './condition.js';
import { execForEach } from './exec.js';
import { UnknownNames } from './unknown-names.js';

/** An event passes when it matches one of the values of each filter that is given. */
export interface Filters {
  types?: string[];
  /** Globs. */
  names?: string[];
  conditions?: Condition[];
  /** Drops an event that repeats the value before it. */
  changesOnly?: boolean;
}

export interface WatchOptions extends Filters {
  /** A shell command to run for each event. */
  exec?: string;
  /** The workers of one group get each event once between them. */
  group?: string;
  /** Ends the stream after this many events. */
  count?: number;
  forMs?: number;
}

/** A sensor in a busy street sees an unlimited number of MACs. */
const MAX_REMEMBERED_VALUES = 10_000;

/** The events of every selected device, or else of all, as one stream. */
export function watchEvents(session: Session, options: WatchOptions): AsyncGenerator<Line<DeviceEvent>> {
  const lines = listen(session, options);
  return execForEach(session, options.exec, options.count === undefined ? lines : firstEvents(options.count, lines));
}

async function* listen(session: Session, options: WatchOptions): AsyncGenerator<Line<DeviceEvent>> {
  const { group, forMs, changesOnly } = options;
  const passes = filterOf(options);
  const selected = await resolveDevices(session, { capability: 'events', everyByDefault: true });
  const silent = selected.flatMap((one) => (!isReady(one) && one.ok ? [one.device] : []));
  if (silent.length > 0) session.ui.warn(`Skipped devices that send no events without a broker: ${listed(silent)}.`);
  const asked = selected.flatMap((one) => (isReady(one) ? [one.name] : one.ok ? [] : [one.device]));
  const unknownNames = new UnknownNames(session, options.conditions ?? [], asked);
  yield* follow<'events', DeviceEvent>(
    session,
    {
      capability: 'events',
      forMs,
      async listen(events, context, emit, signal) {
        const isChange = changesOnly ? changeDetector() : () => true;
        const onEvent = (event: DeviceEvent): void => {
          unknownNames.noteName(event.name);
          if (isChange(event) && passes(event)) emit(event);
        };
        await events.listen(onEvent, signal, group);
        // A worker would receive the events that it is meant to share, if it listed entities through the broker.
        if (group === undefined) void unknownNames.ask(context, context.label, signal);
      },
    },
    group === undefined ? selected : await sharingDevices(session, selected),
  );
}

function filterOf({ types, names, conditions }: Filters): (event: DeviceEvent) => boolean {
  if (names?.some((name) => name.trim() === '')) throw badInput('--name is empty.', 'Is a shell variable unset?');
  const globs = names?.map((name) => globMatcher(name.trim()));
  return (event) =>
    (types?.includes(event.type) ?? true) &&
    (globs?.some((matches) => matches(event.name)) ?? true) &&
    (conditions?.some(({ concerns, accepts }) => concerns(event) && accepts(event.value)) ?? true);
}

/** An arrival and a departure are two values of one thing, whereas input 3 and output 3 are two things. */
export function subjectOf({ type, name }: DeviceEvent): string {
  return `${type === 'depart' ? 'arrive' : type}:${name}`;
}

function changeDetector(): (event: DeviceEvent) => boolean {
  const values = new Map<string, string>();
  return (event) => {
    const [subject, value] = [subjectOf(event), JSON.stringify(event.value)];
    if (values.get(subject) === value) return false;
    if (values.size >= MAX_REMEMBERED_VALUES) values.clear();
    values.set(subject, value);
    return true;
  };
}

/** A device that each worker would connect to directly is skipped, since its events would come twice. */
async function sharingDevices(session: Session, candidates: Candidate[]): Promise<Candidate[]> {
  const direct = new Set<Candidate>();
  for (const device of candidates.filter(isReady)) {
    const context = createDeviceContext(session, device);
    if (!(await context.run(async () => (await context.use('events')).canShare))) direct.add(device);
  }
  const sharing = candidates.filter((candidate) => !direct.has(candidate));
  const names = [...direct].filter(isReady).map(({ name }) => name);
  if (names.length === 0) return sharing;
  const message = `Only events that come through a broker can be shared, and not those of ${listed(names)}.`;
  const hint = 'Watch them with one more `espctl watch`, without --share.';
  if (!sharing.some(isReady)) throw new EspctlError('UNSUPPORTED', message, { hint });
  session.ui.warn(`${message} ${hint}`);
  return sharing;
}

async function* firstEvents(
  wanted: number,
  lines: AsyncIterable<Line<DeviceEvent>>,
): AsyncGenerator<Line<DeviceEvent>> {
  let seen = 0;
  for await (const line of lines) {
    yield line;
    if (!isNotice(line) && ++seen === wanted) return;
  }
  throw new EspctlError('TIMEOUT', `The time was up after ${seen} of ${count(wanted, 'event')}.`);
}
