import { EspctlError } from '../core/errors.js';
import type { Action, Report, Result } from '../core/outcome.js';
import type { ResetKind, Restarted, RestartOptions } from '../drivers/capabilities/lifecycle.js';
import type { Link } from '../drivers/link.js';
import { locked } from '../store/device-lock.js';
import { discardSavedSettings } from '../store/saved-settings.js';
import { checkSafeToRestart } from './restart-guard.js';
import { runJob } from './run/runner.js';
import { checkSameDevice } from './same-device.js';
import type { Session } from './session.js';

const ERASED: Record<ResetKind, string> = {
  wifi: 'the WiFi login',
  config: 'the settings and the broker settings',
  factory: 'the WiFi login and all settings',
};

/** DHCP may give the address to another board while the device is down. */
function withIdentityCheck(link: Link, action: Action<Restarted>): Action<Restarted> {
  return {
    ...action,
    async perform() {
      const report = await action.perform();
      if (report.data.backAfterMs === undefined) return report;
      link.allow(link.timeoutMs);
      await link.checkIdentity({ again: true });
      return report;
    },
  };
}

/** Restarts devices, and waits until each is back. */
export function restartDevices(session: Session, { force = false }: RestartOptions): Promise<Result<Restarted>[]> {
  return runJob(session, {
    capability: 'lifecycle',
    async plan(lifecycle, link) {
      const restart = await lifecycle.restart({ force });
      await checkSafeToRestart(link, force);
      return locked(link, link.device, withIdentityCheck(link, restart));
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
    async plan(lifecycle, link) {
      if (!lifecycle.reset)
        throw new EspctlError('UNSUPPORTED', `Its firmware (${link.device.kind}) cannot be reset from afar.`);
      await checkSameDevice(link);
      const reset = await lifecycle.reset(kind, { force });
      await checkSafeToRestart(link, force);
      const perform = (): Promise<Report<Restarted>> => {
        if (kind !== 'wifi') discardSavedSettings(session.store.home, link.device);
        return reset.perform();
      };
      return locked(link, link.device, withIdentityCheck(link, { ...reset, perform }));
    },
  });
}
