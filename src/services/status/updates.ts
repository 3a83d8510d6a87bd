import type { Device } from '../../core/device.js';
import { messageOf } from '../../core/errors.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { Session } from '../../runtime/session.js';
import type { Task } from '../../runtime/task.js';
import { notesOf } from '../ota/notes.js';
import type { Releases } from '../ota/release.js';

/** Empty for a device that remembers no source, and when the check failed. */
export interface UpdateStatus {
  updatePending?: boolean | null;
  availableVersion?: string | null;
}

export function remembersSource(device: Device): boolean {
  const { manifest, source } = notesOf(device);
  return (manifest ?? source) !== undefined;
}

/** Compares devices with the sources that they remember. A check that fails makes no device offline. */
export function updateChecker(
  session: Session,
): (context: DeviceContext & Task, signal: AbortSignal) => Promise<UpdateStatus> {
  const warned = new Set<string>();
  let releases: Releases | undefined;
  return async (context, signal) => {
    if (!remembersSource(context.device) || !context.has('ota')) return {};
    const [{ checkQuickly }, { Releases }] = await Promise.all([
      import('../ota/check.js'),
      import('../ota/release.js'),
    ]);
    releases ??= new Releases(session);
    try {
      const check = await checkQuickly(context, releases, signal);
      if (!check) return { updatePending: null };
      return { updatePending: check.state === 'unknown' ? null : check.pending, availableVersion: check.available };
    } catch (error) {
      session.signal.throwIfAborted();
      // Devices share manifests, and would each repeat the warning.
      const reason = messageOf(error);
      if (!warned.has(reason)) session.ui.warn(`Could not check for an update. ${reason}`);
      warned.add(reason);
      return {};
    }
  };
}
