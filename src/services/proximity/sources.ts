import { EspctlError, hasCode } from '../../core/errors.js';
import { listed } from '../../core/text.js';
import type { Activity, Movement } from '../../drivers/capabilities/proximity.js';
import { driverOf } from '../../drivers/index.js';
import { follow } from '../../runtime/follow.js';
import { type Candidate, isReady, resolveDevices } from '../../runtime/resolve.js';
import { isCapable } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { replayCapture } from './capture-source.js';
import {
  isEndless,
  isReading,
  neverHeard,
  type Observation,
  type Observations,
  type Source,
  TICK_MS,
} from './heard.js';
import { requireSignal, SignalCheck } from './signal-check.js';

/** How long to wait for a target's first frame when nothing else would end the wait. */
const FIRST_FRAME_MS = 60_000;
const STOCK_TOPIC = 'closeby';

type SensorEvent = Activity | (Movement & { settleMs?: number }) | { type: 'tick' };

/** The selected sensors; with no `--device`, all of them. */
export async function findSensors(session: Session, capability: 'proximity' | 'rssi'): Promise<Candidate[]> {
  try {
    return await resolveDevices(session, { capability, everyByDefault: true });
  } catch (error) {
    if (session.settings.excluded) throw error;
    const isNamed = session.settings.devices !== undefined || session.env.ESPCTL_DEVICE !== undefined;
    if (!hasCode(error, 'UNSUPPORTED') && (isNamed || !hasCode(error, 'NO_DEVICE'))) throw error;
    const what = capability === 'rssi' ? 'sensor that reports signal strength (RSSI)' : 'proximity sensor';
    const stock =
      capability === 'rssi' ? 'Stock closeby sensors send none.' : 'For stock sensors add --kind approximate.';
    throw new EspctlError(error.code, `There is no ${what} among the ${isNamed ? 'selected' : 'adopted'} devices.`, {
      hint: `${stock} Adopt a board with the proximity profile, or read a capture with --pcap.`,
    });
  }
}

/** The adopted sensors of one kind. Where there are none, a kind that needs only a broker is used without adoption. */
async function findSensorsOfKind(session: Session, typed: string): Promise<Candidate[]> {
  const { kind } = driverOf(typed);
  const adopted = session.store.registry.devices.filter((one) => one.kind === kind && isCapable(one, 'proximity'));
  if (adopted.length > 0) return adopted;
  const identity = { kind, address: null, mac: null, firmware: { name: null, version: null }, routes: {}, facts: {} };
  const unadopted = { ...identity, name: STOCK_TOPIC, tags: [], preferences: {} };
  if (isCapable(unadopted, 'proximity')) return [unadopted];
  throw new EspctlError('NO_DEVICE', `No proximity sensor of the kind ${kind} is adopted.`, {
    hint: 'Stock closeby sensors are --kind approximate.',
  });
}

/** Listens to sensors: for `signals` from those that measure them, and otherwise for their own arrivals and departures. */
async function* observeSensors(
  session: Session,
  sensors: Candidate[],
  { signals, forMs }: { signals: boolean; forMs?: number },
): AsyncGenerator<Observation[]> {
  const lines = follow<'proximity', SensorEvent>(
    session,
    {
      capability: 'proximity',
      forMs,
      async listen(proximity, context, emit, signal) {
        if (signals && context.has('rssi')) await (await context.use('rssi')).listenToActivity(emit, signal);
        else await proximity.listen((movement) => emit({ ...movement, settleMs: proximity.settleMs }), signal);
        const timer = setInterval(emit, TICK_MS, { type: 'tick' });
        context.defer(() => clearInterval(timer));
        emit({ type: 'tick' });
      },
    },
    sensors,
  );
  for await (const { time, ...event } of lines) yield [{ ...event, at: Date.parse(time) }];
}

/** Listens to a capture or to any kind of sensor. */
export async function observeAll(
  session: Session,
  source: Source & { threshold?: number },
  signals: boolean,
): Promise<Observations> {
  const { pcap, kind, forMs } = source;
  if (pcap !== undefined) return requireSignal(session, source, replayCapture(session, pcap, source));
  const sensors = await (kind === undefined ? findSensors(session, 'proximity') : findSensorsOfKind(session, kind));
  const withoutRssi = sensors.filter(isReady).filter((sensor) => !isCapable(sensor, 'rssi'));
  if (source.threshold !== undefined && withoutRssi.length > 0) {
    session.ui.warn(
      `--zone does not apply to ${listed(withoutRssi.map(({ name }) => name))}: no signal strength is reported.`,
    );
  }
  return observeSensors(session, sensors, { signals, forMs });
}

/** Every frame or reading of a capture, or of the sensors that measure signal strength. */
async function* observeSignals(session: Session, source: Source): Observations {
  if (source.pcap !== undefined) yield* replayCapture(session, source.pcap, source);
  else yield* observeSensors(session, await findSensors(session, 'rssi'), { signals: true, forMs: source.forMs });
}

/** Like {@link observeSignals}, without other devices. It throws when the target's first frame never comes. */
export async function* observeTarget(
  session: Session,
  mac: string,
  source: Source,
  { needsSignal }: { needsSignal: boolean },
): Observations {
  const endsByItself = source.forMs !== undefined || !isEndless(source);
  const waitMs = session.settings.timeoutMs ?? (endsByItself ? Number.POSITIVE_INFINITY : FIRST_FRAME_MS);
  const givesUpAt = performance.now() + waitMs;
  const counts = (event: Observation): boolean => !needsSignal || isReading(event);
  const [all, target] = [new SignalCheck(), new SignalCheck()];
  let wasHeard = false;
  for await (const batch of observeSignals(session, source)) {
    for (const event of wasHeard ? [] : batch) {
      all.add(event);
      if ('mac' in event && event.mac === mac) target.add(event);
    }
    const kept = batch.filter((event) => !('mac' in event) || (event.mac === mac && counts(event)));
    wasHeard ||= kept.some((event) => 'mac' in event);
    if (!wasHeard && performance.now() > givesUpAt) break;
    yield kept;
  }
  if (wasHeard) return;
  if (source.pcap !== undefined && needsSignal) {
    if (target.lacksSignal) throw target.error(`from ${mac}`);
    if (all.lacksSignal) throw all.error();
  }
  throw neverHeard(mac, source);
}
