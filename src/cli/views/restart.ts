import { Flags } from '@oclif/core';
import { formatDuration } from '../../core/duration.js';
import type { Restarted } from '../../drivers/capabilities/lifecycle.js';

export const forceRestartFlag = Flags.boolean({ description: 'Go ahead even during an alarm, or while a motor runs.' });

export function restartedView(verb: string): (data: Restarted) => string {
  return ({ backAfterMs }) =>
    backAfterMs === undefined ? verb : `${verb}, and back after ${formatDuration(backAfterMs)}`;
}
