import { Flags } from '@oclif/core';
import { elfFlag, frameLine } from '../cli/crash.js';
import { DeviceCommand, deviceArguments } from '../cli/device-command.js';
import { forFlag, readFlags } from '../cli/flags.js';
import { clock } from '../cli/output.js';
import { style } from '../cli/style.js';
import type { Stamped } from '../core/events.js';
import { LOG_LEVELS, type LogLine } from '../drivers/capabilities/logs.js';
import type { CrashFrame } from '../services/crash/addr2line.js';
import { followLogs } from '../services/watch/logs.js';

export default class Logs extends DeviceCommand<typeof Logs> {
  static override summary = "Follow a device's log over the network.";
  static override description = 'Reconnects after a restart, marks the gap, and decodes crashes.';
  static override examples = ['espctl logs porch', 'espctl logs -d tag:upstairs --level warn --for 1h --json'];
  static override args = deviceArguments;
  static override flags = {
    ...readFlags,
    level: Flags.option({ options: LOG_LEVELS })({
      description: 'The most verbose level to show.',
      default: 'debug',
    }),
    for: forFlag,
    wait: Flags.boolean({ description: 'Wait for a device that is down or in a boot loop.' }),
    config: Flags.boolean({ description: 'Have ESPHome log its configuration first.' }),
    elf: elfFlag,
  };

  protected async execute(): Promise<void> {
    this.out.beginStream();
    const { level, for: forMs, wait, config, elf } = this.flags;
    await this.out.stream<LogLine | CrashFrame>(followLogs(this.session, { level, forMs, wait, config, elf }), view);
  }
}

function view(line: Stamped<LogLine | CrashFrame>): string {
  return `${clock(line.time)} ${style.bold(line.device)} ${line.type === 'frame' ? frameLine(line) : logText(line)}`;
}

function logText({ level, tag, message, retained }: LogLine): string {
  const text = [level && `[${level}]`, tag && `[${tag}]`, message].filter(Boolean).join(' ');
  const paint = level === 'error' ? style.red : level === 'warn' ? style.yellow : String;
  return `${paint(text)}${retained ? style.dim(' (from earlier)') : ''}`;
}
