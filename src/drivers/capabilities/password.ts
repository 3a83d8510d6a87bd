import type { Action } from '../../core/outcome.js';

export interface PasswordStatus {
  /** Whether the device asks for a password. */
  locked: boolean;
}

/** The password that the device itself asks for. An empty string stands for none. */
export interface Password {
  /** Finds out which of the stored passwords the device accepts. */
  current(): Promise<string>;
  /** Plans a change. It is `confirmed` by a request with the new login. The service stores the password. */
  change(from: string, to: string): Action<PasswordStatus>;
}
