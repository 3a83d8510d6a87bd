import { Flags } from '@oclif/core';
import { DeviceCommand, deviceArguments } from '../cli/device-command.js';
import { readFlags } from '../cli/flags.js';
import { statusCsv, statusTable } from '../cli/views/status.js';
import { badInput, EspctlError } from '../core/errors.js';
import { fleetStatus, saveStatus } from '../services/status/status.js';

export default class Status extends DeviceCommand<typeof Status> {
  static override summary = 'Show the status of every device.';
  static override description =
    'Checks all devices unless you select some, and exits 0 only when all are online or asleep.';
  static override examples = [
    'espctl status',
    'espctl status -d tag:upstairs --csv > upstairs.csv',
    'espctl status --prometheus --output /var/lib/node_exporter/espctl.prom',
  ];
  static override args = deviceArguments;
  static override flags = {
    csv: Flags.boolean({ description: 'Print CSV that is safe to open in a spreadsheet.', exclusive: ['json'] }),
    prometheus: Flags.boolean({
      description: "Print metrics in Prometheus's text format.",
      exclusive: ['json', 'csv'],
    }),
    output: Flags.string({
      char: 'o',
      description: 'Write the CSV or the metrics to a file, which is replaced atomically.',
      helpValue: 'FILE',
    }),
    ...readFlags,
  };

  protected async execute(): Promise<void> {
    const { csv, prometheus, output, json, quiet } = this.flags;
    const format = prometheus ? (await import('../services/metrics/exposition.js')).statusText : csv && statusCsv;
    if (output !== undefined && !format) throw new EspctlError('USAGE', '--output needs --csv or --prometheus.');
    if (output === '') throw badInput('--output: The path is empty.', 'Is a shell variable unset?');

    const results = await fleetStatus(this.session);
    if (format && output) saveStatus(this.session, output, await format(results));
    else if (format) await this.out.write(await format(results));
    else if (!json && !quiet) await this.out.write(statusTable(results));
    this.out.results(results, { whole: () => '' });
  }
}
