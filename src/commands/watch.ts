import { Flags } from '@oclif/core';
import { wantsJson } from '../cli/argv.js';
import { DeviceCommand, deviceArguments } from '../cli/device-command.js';
import { EventBoard } from '../cli/event-board.js';
import { forFlag, parsedFlag, readFlagsWithDryRun } from '../cli/flags.js';
import { eventLine } from '../cli/views/event.js';
import type { DeviceEvent } from '../drivers/capabilities/events.js';
import { parseGroup } from '../protocols/mqtt/share.js';
import { EVENT_TYPES, parseCondition } from '../services/watch/condition.js';
import { watchEvents } from '../services/watch/watch.js';

export default class Watch extends DeviceCommand<typeof Watch> {
  static override summary = 'Follow the events of every device.';
  static override description =
    'At a terminal, shows a table of the latest values. Reconnects by itself, and marks each gap.';
  static override examples = [
    'espctl watch',
    'espctl watch -d tag:upstairs --type input --json',
    "espctl watch --where 'temperature>30' --exec ./alert.sh",
    'espctl watch --share loggers --json',
  ];
  static override args = deviceArguments;
  static override flags = {
    type: Flags.string({
      description: 'Only events of this type.',
      options: EVENT_TYPES,
      multiple: true,
      delimiter: ',',
    }),
    name: Flags.string({ description: 'Only events whose name matches.', helpValue: 'GLOB', multiple: true }),
    where: parsedFlag(
      parseCondition,
      'CONDITION',
    )({
      description: "Only events that meet a condition, such as 'temperature>30'.",
      multiple: true,
    }),
    changes: Flags.boolean({ description: 'Drop an event that repeats the value before it.', exclusive: ['share'] }),
    exec: Flags.string({
      description: 'A shell command to run for each event. The event is in ESPCTL_EVENT.',
      helpValue: 'COMMAND',
    }),
    share: parsedFlag(parseGroup, 'GROUP')({ description: 'Split the events with the other workers of this group.' }),
    lines: Flags.boolean({ description: 'Print a line for each event, even at a terminal.' }),
    count: Flags.integer({ description: 'Stop after this many events.', min: 1, helpValue: 'N' }),
    for: forFlag,
    ...readFlagsWithDryRun,
  };

  protected override readonly out = new EventBoard(wantsJson(this.argv));

  protected async execute(): Promise<void> {
    const { flags, out } = this;
    const lines = watchEvents(this.session, {
      types: flags.type,
      names: flags.name,
      conditions: flags.where,
      changesOnly: flags.changes,
      exec: flags['dry-run'] ? undefined : flags.exec,
      group: flags.share,
      count: flags.count,
      forMs: flags.for,
    });
    out.beginStream();
    // A command's output or a trace would be drawn over.
    const hasScreenToItself = !flags.exec && !flags.debug && process.env.TERM !== 'dumb';
    if (out.isTerminal && hasScreenToItself && !flags.lines) await out.show(lines);
    else await out.stream<DeviceEvent>(lines, eventLine);
  }
}
