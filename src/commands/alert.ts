import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../cli/base-command.js';
import { durationFlag, parsedFlag, readFlagsWithDryRun } from '../cli/flags.js';
import { clock } from '../cli/output.js';
import { style } from '../cli/style.js';
import { keepHeapSmall } from '../core/heap.js';
import { count } from '../core/text.js';
import { type AlertLine, AlertRun } from '../services/alert/alert.js';
import { parseWebhook, refuseUrl } from '../services/alert/targets.js';
import { parseCondition } from '../services/watch/condition.js';

const LABELS = { firing: style.red('firing  '), resolved: style.green('resolved') };

export default class Alert extends BaseCommand<typeof Alert> {
  static override summary = 'Report alarms, faults and offline devices as they begin and end.';
  static override description =
    'Reads the state of each device, so it also finds an alarm that began earlier or during an outage. An unknown value or a lost device never resolves an alert.';
  static override examples = [
    'espctl alert',
    'espctl alert --exec ./notify.sh',
    "espctl alert 'Zone 1=on' --hold 5s -d garage",
    'espctl alert --once',
  ];
  static override args = {
    condition: Args.string({
      description:
        "Such as 'temperature>30'. By default, any smoke, gas, carbon monoxide or leak alarm, and any fault.",
      multiple: true,
    }),
  };
  static override flags = {
    offline: durationFlag({ description: 'Fire when a device has been offline this long: 2m by default.' }),
    hold: durationFlag({ description: 'Fire only when a rule has held this long.' }),
    exec: Flags.string({
      description: 'A shell command to run for each change. The message is in ESPCTL_EVENT_MESSAGE.',
      helpValue: 'COMMAND',
    }),
    webhook: parsedFlag(parseWebhook, 'URL')({ description: 'Send each change to this URL as a JSON POST.' }),
    once: Flags.boolean({
      description: 'Report what changed since the last run, and exit 6 while anything is firing.',
    }),
    for: durationFlag({ description: 'Stop after this long.', exclusive: ['once'] }),
    ...readFlagsWithDryRun,
  };

  protected async execute(): Promise<void> {
    const { flags, out } = this;
    const conditions = (this.args.condition ?? []).map(refuseUrl).map(parseCondition);
    if (!flags.once) keepHeapSmall();
    const run = new AlertRun(this.session, {
      conditions,
      holdMs: flags.hold,
      offlineMs: flags.offline,
      exec: flags.exec,
      webhook: flags.webhook,
      once: flags.once,
      listsUnread: flags.json,
      forMs: flags.for,
      onReady({ devices, readings }) {
        const what = count(readings, conditions.length > 0 ? 'reading' : 'alarm sensor');
        if (!flags.once) out.say(`Watching ${count(devices, 'device')}, with ${what}.`);
      },
    });
    try {
      await out.stream<AlertLine>(run.lines(), (line) => `${clock(line.time)} ${LABELS[line.type]} ${line.message}`);
    } finally {
      out.exitCode = run.exitCode;
    }
  }
}
