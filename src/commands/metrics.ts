import { Flags } from '@oclif/core';
import { DeviceCommand, deviceArguments } from '../cli/device-command.js';
import { forFlag, parsedFlag, readFlags } from '../cli/flags.js';
import { badInput, EspctlError } from '../core/errors.js';
import { keepHeapSmall } from '../core/heap.js';
import { type Listening, serveMetrics } from '../services/metrics/exporter.js';
import { metricsText } from '../services/metrics/exposition.js';
import { parseListenAddress } from '../services/metrics/listen-address.js';
import { readMetrics } from '../services/metrics/metrics.js';
import { saveStatus } from '../services/status/status.js';

export default class Metrics extends DeviceCommand<typeof Metrics> {
  static override summary = 'Export every reading to Prometheus.';
  static override description =
    'Prints the numeric and on/off readings, the status and the faults of all devices, unless you select some. ' +
    'With --listen it stays connected to the devices, and serves their latest values.';
  static override examples = [
    'espctl metrics',
    'espctl metrics --listen 127.0.0.1:9464',
    'espctl metrics --output /var/lib/node_exporter/espctl.prom',
  ];
  static override args = deviceArguments;
  static override flags = {
    output: Flags.string({
      char: 'o',
      description: 'Write the metrics to a file for node_exporter, which is replaced atomically.',
      helpValue: 'FILE',
      exclusive: ['listen'],
    }),
    listen: parsedFlag(parseListenAddress, 'HOST:PORT')({ description: 'Serve /metrics at this address.' }),
    for: forFlag,
    ...readFlags,
  };

  protected async execute(): Promise<void> {
    const { listen, for: forMs, output, json } = this.flags;
    if (listen) {
      keepHeapSmall();
      const lines = serveMetrics(this.session, { ...listen, forMs });
      return this.out.stream<Listening>(lines, ({ url }) => `Serving ${url}. Ctrl-C stops it.`);
    }
    if (forMs !== undefined) throw new EspctlError('USAGE', '--for needs --listen.');
    if (output === '') throw badInput('--output: The path is empty.', 'Is a shell variable unset?');

    const results = await readMetrics(this.session);
    if (output) saveStatus(this.session, output, await metricsText(results));
    else if (!json) await this.out.write(await metricsText(results));
    this.out.results(results, { whole: () => '' });
  }
}
