import { EspctlError } from '../../core/errors.js';
import type { Action, Report, Result } from '../../core/outcome.js';
import type { ResetKind, Restarted, RestartOptions } from '../../drivers/capabilities/lifecycle.js';
import type { DeviceContext } from '../../drivers/context.js';
import { checkSafeToRestart } from '../../runtime/restart-guard.js';
import { runJob } from '../../runtime/runner.js';
import { checkSameDevice } from '../../runtime/same-device.js';
import type { Session } from '../../runtime/session.js';
import { locked } from '../../store/device-lock.js';
import { discardSavedSettings } from '../../store/saved-settings.js';

const ERASED: Record<ResetKind, string> = {
  wifi: 'the WiFi login',
  config: 'the settings and the broker settings',
  factory: 'the WiFi login and all settings',
};

/** DHCP may give the address to another board while the device is down. */
function withIdentityCheck(context: DeviceContext, action: Action<Restarted>): Action<Restarted> {
  return {
    ...action,
    async perform(signal) {
      const report = await action.perform(signal);
      if (report.data.backAfterMs === undefined) return report;
      context.allow(signal, context.timeoutMs);
      await context.checkIdentity({ again: true });
      return report;
    },
  };
}

/** Restarts devices, and waits until each is back. */
export function restartDevices(session: Session, { force = false }: RestartOptions): Promise<Result<Restarted>[]> {
  return runJob(session, {
    capability: 'lifecycle',
    async plan(lifecycle, context, signal) {
      const restart = await lifecycle.restart({ force }, signal);
      await checkSafeToRestart(context, force, signal);
      return locked(context, context.device, withIdentityCheck(context, restart));
    },
  });
}

export function resetDevices(
  session: Session,
  kind: ResetKind,
  { force = false }: RestartOptions,
): Promise<Result<Restarted>[]> {
  return runJob(session, {
    capability: 'lifecycle',
    guard: `erase ${ERASED[kind]} of`,
    async plan(lifecycle, context, signal) {
      if (!lifecycle.reset)
        throw new EspctlError('UNSUPPORTED', `Its firmware (${context.device.kind}) cannot be reset from afar.`);
      await checkSameDevice(context);
      const reset = await lifecycle.reset(kind, { force }, signal);
      await checkSafeToRestart(context, force, signal);
      const perform = (signal: AbortSignal): Promise<Report<Restarted>> => {
        if (kind !== 'wifi') discardSavedSettings(session.store.home, context.device);
        return reset.perform(signal);
      };
      return locked(context, context.device, withIdentityCheck(context, { ...reset, perform }));
    },
  });
}
