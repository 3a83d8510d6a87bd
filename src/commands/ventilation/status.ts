import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { durationFlag, readFlags } from '../../cli/flags.js';
import { printableCopy } from '../../cli/style.js';
import { statusText } from '../../cli/views/ventilation-status.js';
import { readVentilation, type VentilationStatus as Status } from '../../services/ventilation/status.js';

export default class VentilationStatus extends DeviceCommand<typeof VentilationStatus> {
  static override summary = 'Show every metric of the unit, with its age.';
  static override description =
    'The stock bridge cannot be queried, so espctl listens briefly and adds the values it stored earlier. Exit 6 means that the unit reports a fault.';
  static override examples = ['espctl ventilation status', 'espctl ventilation status --for 1m --json'];
  static override args = deviceArguments;
  static override flags = {
    for: durationFlag({ description: 'How long to listen to a stock bridge: 1.5s by default.' }),
    ...readFlags,
  };

  protected async execute(): Promise<void> {
    const results = await readVentilation(this.session, this.flags.for);
    const view = (status: Status): string => statusText(status, this.out.isTerminal);
    for (const result of this.out.json || this.out.quiet ? [] : printableCopy(results)) {
      if (result.outcome !== 'failed' || !('data' in result)) continue;
      await this.out.write(`${result.device}, last known values: ${view(result.data)}\n`);
    }
    this.out.readings(results, view);
  }
}
