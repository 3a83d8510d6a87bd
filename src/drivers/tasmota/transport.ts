import type { JsonObject } from '../../core/json.js';

/** Whether a message is the answer. MQTT has no request ids, and replies share their topic with events. */
export type IsAnswer = (message: JsonObject) => boolean;

/** One way to send commands to a device. It is used for one command at a time. */
export interface Transport {
  /** The request or message that carries a command, for a dry run. */
  describe(command: string): string;
  /** Returns the reply, even one that reports a failure. Without `isAnswer`, it may be empty. */
  send(command: string, isAnswer: IsAnswer | undefined, signal: AbortSignal): Promise<JsonObject>;
  /** Throws when a command might also reach another board. */
  checkAlone?(signal: AbortSignal): Promise<void>;
}
