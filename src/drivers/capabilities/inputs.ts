import type { Action } from '../../core/outcome.js';

export interface InputState {
  index: number;
  /** The socket on the board that it belongs to. */
  port: number;
  /** Active is the level of an alarm, whatever word the firmware has for it. */
  state: 'active' | 'inactive' | 'unknown';
}

/** The inputs that have a state, such as contacts and switches. Buttons only have events, and are left out. */
export interface Inputs {
  /** True where the board is made for smoke alarms, so that an active input is one unless we are told otherwise. */
  carriesAlarms: boolean;
  /** Asks the device. Even where every state is `unknown`, this fails when the device is away. */
  read(signal: AbortSignal): Promise<InputState[]>;
  /** For firmware that cannot be asked: plans a write that makes its active inputs report. */
  probe?(signal: AbortSignal): Promise<Action<InputState[]>>;
  /** Resolves once it is listening. A state may come twice. When the device goes away, it calls `context.lose`. */
  listen(emit: (input: InputState) => void, signal: AbortSignal): Promise<void>;
}
