import type { DeviceContext } from '../context.js';
import type { BoardId } from '../identity.js';
import { oxrsOf } from './client.js';

export const identify = (context: DeviceContext, _again: boolean, signal: AbortSignal): Promise<BoardId> =>
  context.shared(oxrsOf).identify(signal);
