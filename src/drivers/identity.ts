import type { Device, Identity } from '../core/device.js';
import { EspctlError } from '../core/errors.js';
import { asString } from '../core/json.js';
import { shorten } from '../core/text.js';
import type { DeviceContext } from './context.js';

/** The identifiers in a board's reply. */
export interface BoardId {
  mac?: string | null;
  /** The family's own id. It is compared with the record's `facts.boardId` when there are no two MACs to compare. */
  id?: string;
}

export interface Identifier {
  /**
   * Asks which board is there. It must not call `context.use`, and makes its HTTP requests through `uncheckedHttpOf`.
   * `again` is set after a restart: no earlier reply or connection may be used then.
   */
  identify(context: DeviceContext, again: boolean, signal: AbortSignal): Promise<BoardId>;
}

/** How a family's boards are identified, or why they cannot be. */
export type Identification =
  | {
      /** The family's own id in a record, if that is not `facts.boardId`. */
      recordedId?(device: Identity): string | undefined;
      load(): Promise<Identifier>;
    }
  | { unavailable: string };

export const recordedBoardId = ({ facts }: Identity): string | undefined => asString(facts.boardId) || undefined;

type Named = Identity & Pick<Device, 'name'>;

export function wrongDevice({ name, address }: Named, found: string, expected: string): EspctlError {
  const message = `Another board answers for ${name}: it is ${shorten(found, 100)}, not ${expected}.`;
  const hint =
    address === null
      ? 'Give each board its own name on the broker. If the board was replaced, adopt it again.'
      : `Find the new address of ${name} with \`espctl discover\`. If it was replaced or renamed, adopt it again.`;
  return new EspctlError('WRONG_DEVICE', message, { hint });
}

/** Throws WRONG_DEVICE when `board` is not the recorded one. Returns false when there is nothing to compare. */
export function compareBoard(device: Named, board: BoardId, recordedId = recordedBoardId(device)): boolean {
  const [found, expected] = board.mac && device.mac ? [board.mac, device.mac] : [board.id, recordedId];
  if (!found || !expected) return false;
  if (found !== expected) throw wrongDevice(device, found, expected);
  return true;
}

const REPLY_LIFETIME_MS = 1000;

/** Holds the reply that identified a board, so that the command's own first read needs no second request. */
export class SavedReply<T> {
  #reply: T | undefined;
  #savedAt = 0;

  save(reply: T): T {
    [this.#reply, this.#savedAt] = [reply, performance.now()];
    return reply;
  }

  /** Returns the reply once, and only while it is fresh. */
  take(): T | undefined {
    const reply = this.#reply;
    this.discard();
    return performance.now() - this.#savedAt < REPLY_LIFETIME_MS ? reply : undefined;
  }

  /** Call this before a write, which outdates the reply. */
  discard(): void {
    this.#reply = undefined;
  }
}
