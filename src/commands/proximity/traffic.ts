import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { durationFlag } from '../../cli/flags.js';
import { clock } from '../../cli/output.js';
import { sourceFlags, sourceFrom, TARGET_DESCRIPTION } from '../../cli/proximity-flags.js';
import { style } from '../../cli/style.js';
import type { Stamped } from '../../core/events.js';
import { formatBytes } from '../../core/limits.js';
import { type Traffic, watchTraffic } from '../../services/proximity/traffic.js';

export default class ProximityTraffic extends BaseCommand<typeof ProximityTraffic> {
  static override summary = 'Show the bytes that a device sends and receives over time.';
  static override description = 'Counts the whole frames that were overheard, so the true traffic may be higher.';
  static override examples = ['espctl proximity traffic phone', 'espctl proximity traffic phone --interval 10s --json'];
  static override args = { target: Args.string({ description: `${TARGET_DESCRIPTION} The paired one by default.` }) };
  static override flags = {
    interval: durationFlag({ description: 'The time that each line covers: 1s by default.' }),
    ...sourceFlags,
  };

  protected async execute(): Promise<void> {
    const options = { ...sourceFrom(this.flags), intervalMs: this.flags.interval };
    const lines = watchTraffic(this.session, this.args.target, options);
    await this.out.stream<Traffic>(lines, (line) => view(line, this.out.isTerminal));
  }
}

function view({ time, sentBytes, receivedBytes }: Stamped<Traffic>, withBar: boolean): string {
  const amounts = `sent ${formatBytes(sentBytes).padStart(10)}  received ${formatBytes(receivedBytes).padStart(10)}`;
  // One cell for each doubling, so that a ping and a video both fit.
  const bar = style.cyan('█'.repeat(Math.round(Math.log2(1 + sentBytes + receivedBytes))));
  return `${clock(time)}  ${amounts}${withBar ? `  ${bar}` : ''}`;
}
