import { EspctlError } from '../../core/errors.js';
import type { Action, Result } from '../../core/outcome.js';
import type { ResetKind, Restarted, RestartOptions } from '../../drivers/capabilities/lifecycle.js';
import type { DeviceContext } from '../../drivers/context.js';
import { runJob } from '../../runtime/runner.js';
import { checkSameDevice } from '../../runtime/same-device.js';
import type { Session } from '../../runtime/session.js';
import { discardSavedSettings } from '../../store/saved-settings.js';

const ERASED: Record<ResetKind, string> = {
  wifi: 'the WiFi login',
  config: 'the settings and the broker settings',
  factory: 'the WiFi login and all settings',
};

/** Declares the restart, and checks the board's identity afterwards: DHCP may reassign the address meanwhile. */
function asRestart(context: DeviceContext, action: Action<Restarted>, force: boolean | undefined): Action<Restarted> {
  return {
    ...action,
    effects: [{ kind: 'restart', force }, ...(action.effects ?? [])],
    async perform(signal) {
      const report = await action.perform(signal);
      if (report.data.backAfterMs !== undefined) await context.checkIdentity({ again: true });
      return report;
    },
  };
}

/** Restarts devices, and waits until each is back. */
export function restartDevices(session: Session, { force }: RestartOptions): Promise<Result<Restarted>[]> {
  return runJob(session, {
    capability: 'lifecycle',
    plan: async (lifecycle, context, signal) => asRestart(context, await lifecycle.restart({ force }, signal), force),
  });
}

export function resetDevices(
  session: Session,
  kind: ResetKind,
  { force }: RestartOptions,
): Promise<Result<Restarted>[]> {
  return runJob(session, {
    capability: 'lifecycle',
    guard: `erase ${ERASED[kind]} of`,
    async plan(lifecycle, context, signal) {
      if (!lifecycle.reset)
        throw new EspctlError('UNSUPPORTED', `A ${context.device.kind} device cannot be reset remotely.`);
      await checkSameDevice(context);
      const reset = await lifecycle.reset(kind, { force }, signal);
      const perform: typeof reset.perform = (signal) => {
        if (kind !== 'wifi') discardSavedSettings(session.store.home, context.device);
        return reset.perform(signal);
      };
      return asRestart(context, { ...reset, perform }, force);
    },
  });
}
