import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags, durationFlag } from '../../cli/flags.js';
import { outputArgs, outputText, timedOutputText } from '../../cli/views/output.js';
import { parseOutput, switchOutput } from '../../services/output/output.js';
import { switchOnFor } from '../../services/output/timed.js';

export default class OutputOn extends BaseCommand<typeof OutputOn> {
  static override summary = 'Switch a relay on.';
  static override description =
    'An interlocked output first switches its partner off, and waits for the dead time. ' +
    "--for uses the device's timer. On a device without one, espctl must keep running to switch the relay off.";
  static override examples = [
    'espctl output on 4',
    'espctl output on 1 -d hall --json',
    'espctl output on Compressor --for 2s -d garage',
  ];
  static override args = outputArgs;
  static override flags = { for: durationFlag({ description: 'Switch it off after this long.' }), ...deviceFlags };

  protected async execute(): Promise<void> {
    const [target, forMs] = [parseOutput(this.args.index), this.flags.for];
    if (forMs === undefined) this.out.results(await switchOutput(this.session, target, 'on'), outputText);
    else this.out.results(await switchOnFor(this.session, target, forMs), timedOutputText);
  }
}
