import { hasCode } from '../../core/errors.js';
import { count, listed } from '../../core/text.js';
import type { HealthStatus } from '../../drivers/capabilities/health.js';
import { createDeviceContext, type Selected } from '../../runtime/device-context.js';
import { runEach } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { type Check, failure, passed, skipped } from './check.js';

/** One failed check for each fault that a device reports. */
export function faultChecks({ faults = [], resetReason }: HealthStatus): Check[] {
  if (faults.length > 0) return faults.map((fault) => failure('faults', fault));
  return [passed('faults', `The device reports no fault.${resetReason ? ` Its last reset: ${resetReason}.` : ''}`)];
}

/** Asks every device. One that does not answer fails nothing: `status` is the check for that. */
export async function checkFaults(session: Session, devices: readonly Selected[]): Promise<Check[]> {
  const answers = await runEach(session, devices, async (device) => {
    const context = createDeviceContext(session, device, { readOnly: true });
    const health = await context
      .run(async (signal) => (await context.use('health')).check(signal))
      .catch((error: unknown) => {
        if (hasCode(error, 'INTERRUPTED')) throw error;
        return undefined;
      });
    return { device: device.name, faults: health && !health.asleep ? (health.faults ?? []) : undefined };
  });
  const well = answers.filter(({ faults }) => faults?.length === 0);
  const silent = answers.filter(({ faults }) => !faults).map(({ device }) => device);
  return [
    ...answers.flatMap(({ device, faults = [] }) => faults.map((fault) => ({ ...failure('faults', fault), device }))),
    ...(well.length > 0 ? [passed('faults', `No fault on ${count(well.length, 'device')}.`)] : []),
    ...(silent.length > 0
      ? [
          skipped(
            'faults',
            `No answer from ${listed(silent)}.`,
            '`espctl doctor NAME` checks the connection to a device.',
          ),
        ]
      : []),
  ];
}
