import { Flags } from '@oclif/core';
import { BaseCommand } from '../cli/base-command.js';
import { deviceFlags, forFlag } from '../cli/flags.js';
import { clock } from '../cli/output.js';
import { style } from '../cli/style.js';
import type { Stamped } from '../core/events.js';
import { LOG_LEVELS, type LogLine } from '../drivers/capabilities/logs.js';
import { followLogs } from '../services/watch/logs.js';

export default class Logs extends BaseCommand<typeof Logs> {
  static override summary = "Follow a device's log over the network.";
  static override description = 'Reconnects after a restart, and marks the gap.';
  static override examples = ['espctl logs -d porch', 'espctl logs -d tag:upstairs --level warn --for 1h --json'];
  static override flags = {
    ...deviceFlags,
    level: Flags.option({ options: LOG_LEVELS })({
      description: 'The most verbose level to show.',
      default: 'debug',
    }),
    for: forFlag,
  };

  protected async execute(): Promise<void> {
    this.out.beginStream();
    await this.out.stream<LogLine>(followLogs(this.session, { level: this.flags.level, forMs: this.flags.for }), view);
  }
}

function view({ time, device, level, tag, message, retained }: Stamped<LogLine>): string {
  const text = [level && `[${level}]`, tag && `[${tag}]`, message].filter(Boolean).join(' ');
  const paint = level === 'error' ? style.red : level === 'warn' ? style.yellow : String;
  return `${clock(time)} ${style.bold(device)} ${paint(text)}${retained ? style.dim(' (from earlier)') : ''}`;
}
