import { EspctlError, EXIT_CODES, hasCode } from '../../core/errors.js';
import { confirmed, exitCodeOf, hasReport, type Report, type Result, sent } from '../../core/outcome.js';
import type { Alarm, AlarmState } from '../../drivers/capabilities/smoke.js';
import { runJob } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { alarmsOn } from './ports.js';

export interface SmokeStatus {
  /** The worst of the ports' states. */
  state: AlarmState;
  ports: Alarm[];
}

export interface StatusRequest {
  ports?: number[];
  /** Makes firmware that cannot be asked repeat its active inputs. That is a write. */
  probe?: boolean;
}

export function summarise(ports: Alarm[]): SmokeStatus {
  const state = (['alarm', 'unknown'] as const).find((bad) => ports.some((port) => port.state === bad)) ?? 'clear';
  return { state, ports };
}

/** `isAnswer` is false where the device could not be asked, so that an unknown state is not its answer. */
function report(alarms: Alarm[], isAnswer: boolean, whyUnknown: string): Report<SmokeStatus> {
  const status = summarise(alarms);
  if (status.state !== 'unknown') return { ...confirmed(status), ...(status.state === 'alarm' && { finding: true }) };
  return isAnswer ? { ...confirmed(status), note: whyUnknown } : sent(status, whyUnknown);
}

export function smokeStatus(session: Session, { ports, probe }: StatusRequest): Promise<Result<SmokeStatus>[]> {
  return runJob(session, {
    capability: 'smoke',
    async plan(smoke, _context, signal) {
      const alarms = alarmsOn(await smoke.read(signal), ports);
      const noState = 'The device reports no state for these inputs. Is its board connected, or is it in safe mode?';
      if (!smoke.probe) return report(alarms, true, noState);
      if (!probe) return report(alarms, false, 'This firmware cannot be asked; --probe makes an active alarm report.');
      const action = await smoke.probe(signal).catch((error: unknown) => {
        // As a usage error it would outrank another device's alarm.
        if (hasCode(error, 'NO_BROKER', 'UNSUPPORTED')) return error;
        throw error;
      });
      if (action instanceof EspctlError) {
        return report(alarms, false, `The device cannot be probed. ${action.message} ${action.hint ?? ''}`.trim());
      }
      const silence = 'This firmware reports only an active input, so a silent one stays unknown.';
      return {
        ...action,
        perform: async (signal) => report(alarmsOn((await action.perform(signal)).data, ports), false, silence),
      };
    },
  });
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
