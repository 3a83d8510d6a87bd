import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { forFlag } from '../../cli/flags.js';
import { clock } from '../../cli/output.js';
import type { Stamped } from '../../core/events.js';
import { type ServeEvent, serveUpdates } from '../../services/ota/serve.js';

export default class OtaServe extends BaseCommand<typeof OtaServe> {
  static override summary = 'Serve manifests and images to devices that pull their own updates.';
  static override description =
    'Serves the .json, .bin, .gz and .md5 files in the folder over plain HTTP, to anyone who can reach it.';
  static override examples = ['espctl ota serve site', 'espctl ota serve site --host 192.168.1.2 --port 8000 --for 1h'];
  static override args = { dir: Args.string({ description: 'The folder.', required: true }) };
  static override flags = {
    host: Flags.string({ description: 'The address to listen on.', default: '0.0.0.0', helpValue: 'ADDRESS' }),
    port: Flags.integer({
      description: 'The port; 0 picks a free one.',
      default: 8000,
      min: 0,
      max: 65_535,
      helpValue: 'PORT',
    }),
    for: forFlag,
  };

  protected async execute(): Promise<void> {
    const { host, port, for: forMs } = this.flags;
    const events = serveUpdates({ folder: this.args.dir, host, port, forMs }, this.session.signal);
    await this.out.stream<ServeEvent>(events, view);
  }
}

function view(event: Stamped<ServeEvent>): string {
  if (event.type === 'request') {
    const { time, client, method, path, status, complete } = event;
    return `${clock(time)} ${client} ${method} ${path} ${status}${complete ? '' : ' (interrupted)'}`;
  }
  const manifests = event.manifests.map((name) => `  ${event.urls[0]}${encodeURIComponent(name)}`);
  return [`Serving ${event.folder} at ${event.urls.join(' and ')}. Ctrl-C stops it.`, ...manifests].join('\n');
}
