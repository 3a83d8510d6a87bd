import { setTimeout as sleep } from 'node:timers/promises';
import { CanNode, ERROR_QUERY } from '../../../src/demo/comfoair/can-node.js';
import type { Firmware } from '../../support/firmware.js';
import { afterUse } from '../../support/scratch.js';

/** The simulated unit on the CAN bus of a host build, with faults to choose from. */
export class CanUnit extends CanNode {
  /** Every frame of the bridge's messages, but for its error queries. */
  readonly commandFrames: string[] = [];
  behaviour: 'obeys' | 'ignores' | 'refuses' | 'is off' = 'obeys';
  /** A metric whose frames come half a second late. */
  laggard: string | undefined;

  constructor(firmware: Firmware) {
    super();
    const ended = new AbortController();
    afterUse(() => ended.abort());
    void this.#relay(firmware, ended.signal);
  }

  async #relay(firmware: Firmware, signal: AbortSignal) {
    for (let seq = 0; !signal.aborted; await sleep(5)) {
      for (const entry of await firmware.trace('can', seq).catch(() => [])) {
        seq = entry.seq;
        if (this.behaviour !== 'is off') this.receive(entry.value);
      }
      const frames = this.takeFrames();
      if (frames.length > 0) await firmware.post('/board/can', frames).catch(() => {});
    }
  }

  override receive(frame: string) {
    if (!frame.endsWith('#R') && !frame.endsWith(ERROR_QUERY)) this.commandFrames.push(frame);
    super.receive(frame);
  }

  protected override report(name, value) {
    if (name === this.laggard) setTimeout(() => super.report(name, value), 500);
    else super.report(name, value);
  }

  protected override execute(message: Buffer) {
    if (this.behaviour === 'refuses') return 30;
    return this.behaviour === 'obeys' ? super.execute(message) : undefined;
  }
}
