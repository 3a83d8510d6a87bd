import type { Device } from '../../core/device.js';
import { EspctlError, EXIT_CODES, hasCode } from '../../core/errors.js';
import { confirmed, exitCodeOf, failed, hasReport, type Report, type Result, sent } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import type { Alarm, AlarmState } from '../../drivers/capabilities/smoke.js';
import { unsupported } from '../../runtime/device-context.js';
import { isSilence, sleepOf } from '../../runtime/last-seen.js';
import { type Candidate, isReady, resolveDevices } from '../../runtime/resolve.js';
import { type Job, runEach, runJob, runOn } from '../../runtime/runner.js';
import { isCapable } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { alarmsOn } from './ports.js';
import { hasSmokeSensors, readSensors, type SmokeSensor } from './sensors.js';

export interface SmokeStatus {
  /** The worst state of the ports or sensors. */
  state: AlarmState;
  ports: Alarm[];
  /** Only on a device that has no ports. */
  sensors?: SmokeSensor[];
}

export interface StatusRequest {
  ports?: number[];
  /** Makes firmware that cannot be asked repeat its active inputs. That is a write. */
  probe?: boolean;
}

function worstOf(inputs: { state: AlarmState }[]): AlarmState {
  return (['alarm', 'unknown'] as const).find((bad) => inputs.some(({ state }) => state === bad)) ?? 'clear';
}

export function summarise(ports: Alarm[]): Pick<SmokeStatus, 'state' | 'ports'> {
  return { state: worstOf(ports), ports };
}

/** `isAnswer` is false where the device could not be asked, so that an unknown state is not its answer. */
function report(status: SmokeStatus, isAnswer: boolean, whyUnknown: string): Report<SmokeStatus> {
  if (status.state !== 'unknown') return { ...confirmed(status), ...(status.state === 'alarm' && { finding: true }) };
  return isAnswer ? { ...confirmed(status), note: whyUnknown } : sent(status, whyUnknown);
}

function boardJob({ ports, probe }: StatusRequest): Job<'smoke', SmokeStatus> {
  return {
    capability: 'smoke',
    async plan(smoke, _context, signal) {
      const status = summarise(alarmsOn(await smoke.read(signal), ports));
      const noState = 'The device reports no state for these inputs. Is its board connected, or is it in safe mode?';
      if (!smoke.probe) return report(status, true, noState);
      if (!probe) return report(status, false, 'This firmware cannot be asked; --probe makes an active alarm report.');
      const action = await smoke.probe(signal).catch((error: unknown) => {
        // As a usage error it would outrank another device's alarm.
        if (hasCode(error, 'NO_BROKER', 'UNSUPPORTED')) return error;
        throw error;
      });
      if (action instanceof EspctlError) {
        return report(status, false, `The device cannot be probed. ${action.message} ${action.hint ?? ''}`.trim());
      }
      const silence = 'This firmware reports only an active input, so a silent one stays unknown.';
      return {
        ...action,
        perform: async (signal) =>
          report(summarise(alarmsOn((await action.perform(signal)).data, ports)), false, silence),
      };
    },
  };
}

function sensorJob(isExpected: boolean | undefined): Job<'entities', SmokeStatus> {
  return {
    capability: 'entities',
    async plan(entities, _context, signal) {
      const sensors = await readSensors(entities, signal);
      if (sensors.length > 0) {
        return report({ state: worstOf(sensors), ports: [], sensors }, true, 'A sensor has reported no state yet.');
      }
      const hint = 'espctl looks for the device class "smoke", which ESPHome\'s web server does not report.';
      // As a usage error, a lost sensor would outrank another device's alarm.
      if (isExpected) throw new EspctlError('REFUSED', 'The device no longer lists its smoke sensor.', { hint });
      throw new EspctlError('UNSUPPORTED', 'The device has no smoke sensor.', { hint });
    },
  };
}

/** A sensor in deep sleep cannot be asked, so its state is unknown. Once it is overdue, it has failed. */
function whileSilent(
  session: Session,
  device: Device,
  error: NonNullable<Result<unknown>['error']>,
): Result<SmokeStatus> {
  const sleep = sleepOf(session, device);
  if (sleep?.state !== 'asleep') {
    const message = sleep ? `The device is overdue. ${sleep.text} ${error.message}` : error.message;
    return { device: device.name, ok: false, outcome: 'failed', error: { ...error, message } };
  }
  const unknown = report({ state: 'unknown', ports: [], sensors: [] }, false, `The device is asleep. ${sleep.text}`);
  return { device: device.name, ok: true, ...unknown };
}

const isBoard = (device: Device): boolean => isCapable(device, 'smoke');

/** With no selection every device is read, unless `device use` has chosen one that reports smoke. */
function readsEveryDevice({ settings, env, store }: Session): boolean {
  if (settings.devices || env.ESPCTL_DEVICE !== undefined) return false;
  const chosen = store.registry.devices.find(({ id }) => id === store.registry.defaultDevice);
  return settings.excluded !== undefined || !chosen || !(isBoard(chosen) || hasSmokeSensors(chosen));
}

/** Reads the ports of alarm boards, and the smoke sensors of any other device. */
export async function smokeStatus(session: Session, request: StatusRequest): Promise<Result<SmokeStatus>[]> {
  if (request.ports) return runJob(session, boardJob(request));
  const everyByDefault = readsEveryDevice(session);
  const candidates = await resolveDevices(session, { everyByDefault });
  const unchecked: string[] = [];
  const read = async (candidate: Candidate): Promise<Result<SmokeStatus>[]> => {
    if (!isReady(candidate)) return [candidate];
    if (isBoard(candidate)) return runOn(session, [candidate], boardJob(request));
    const isExpected = hasSmokeSensors(candidate);
    const skipped = [{ device: candidate.name, ok: true, outcome: 'skipped', reason: 'unsupported' } as const];
    if (candidate.inGroup && isExpected === false) return skipped;
    if (!isCapable(candidate, 'entities')) return [failed(candidate.name, unsupported(candidate, 'smoke'))];
    const results = await runOn(session, [candidate], sensorJob(isExpected));
    const error = results[0]?.error;
    if (isExpected && error && isSilence(error)) return [whileSilent(session, candidate, error)];
    if (!error || !candidate.inGroup) return results;
    if (error.code === 'UNSUPPORTED') return skipped;
    if (isExpected || session.signal.aborted) return results;
    unchecked.push(candidate.name);
    return skipped;
  };
  const results = (await runEach(session, candidates, read)).flat();
  if (unchecked.length > 0) session.ui.warn(`Could not look for smoke sensors on ${listed(unchecked.sort())}.`);
  const relevant = results.filter((result) => !(result.ok && 'reason' in result && result.reason === 'unsupported'));
  if (relevant.length === 0) {
    throw new EspctlError('NO_DEVICE', 'Found no alarm board and no smoke sensor.', {
      hint: 'See `espctl device list`. A device that has just gained a sensor is found after `espctl status`.',
    });
  }
  if (!everyByDefault) return results;
  // A script for a house with one board expects it as the first result.
  const boards = new Set(candidates.filter(isReady).flatMap((device) => (isBoard(device) ? device.name : [])));
  return relevant.sort((one, other) => Number(boards.has(other.device)) - Number(boards.has(one.device)));
}

/** The names of the devices that know of no alarm, but cannot rule one out. */
export function unknownDevices(results: readonly Result<SmokeStatus>[]): string[] {
  return results.filter((result) => hasReport(result) && result.data.state === 'unknown').map(({ device }) => device);
}

/** As for any job, except that an unknown input is not a success, since it could be mistaken for clear. */
export function exitCodeOfStatus(results: readonly Result<SmokeStatus>[]): number {
  // Here `sent` always means unknown, so --strict has nothing to add.
  const lenient = results.map((result) => (hasReport(result) ? { ...result, ok: true, error: undefined } : result));
  return exitCodeOf(lenient) || (unknownDevices(results).length > 0 ? EXIT_CODES.UNREACHABLE : 0);
}
