import { EXIT_CODES } from '../../core/errors.js';
import { confirmed, exitCodeOf, hasReport, type Report, type Result, sent } from '../../core/outcome.js';
import { runJob } from '../run/runner.js';
import type { Session } from '../session.js';
import { type Alarm, type AlarmState, alarmsOn } from './ports.js';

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

function report(alarms: Alarm[], whyUnknown: string): Report<SmokeStatus> {
  const status = summarise(alarms);
  if (status.state === 'unknown') return sent(status, whyUnknown);
  return { ...confirmed(status), ...(status.state === 'alarm' && { finding: true }) };
}

export function smokeStatus(session: Session, { ports, probe }: StatusRequest): Promise<Result<SmokeStatus>[]> {
  return runJob(session, {
    capability: 'inputs',
    async plan(inputs) {
      const alarms = alarmsOn(await inputs.read(), ports);
      if (!inputs.probe) return report(alarms, 'The device gives no state for these inputs. Is its board connected?');
      if (!probe) return report(alarms, 'This firmware cannot be asked; --probe makes an active alarm report.');
      const action = await inputs.probe();
      const silence = 'This firmware reports only an active input, so a silent one stays unknown.';
      return { ...action, perform: async () => report(alarmsOn((await action.perform()).data, ports), silence) };
    },
  });
}

/** As for any job, except that an unknown input is no success: nobody may take it for clear. */
export function exitCodeOfStatus(results: readonly Result<SmokeStatus>[]): number {
  const hasUnknown = results.some((result) => hasReport(result) && result.data.state === 'unknown');
  return exitCodeOf(results) || (hasUnknown ? EXIT_CODES.UNREACHABLE : 0);
}
