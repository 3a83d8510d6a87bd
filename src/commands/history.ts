import { Flags } from '@oclif/core';
import { DeviceCommand, deviceArguments } from '../cli/device-command.js';
import { durationFlag, selectionFlags } from '../cli/flags.js';
import { table } from '../cli/table.js';
import { shorten } from '../core/text.js';
import { listHistory } from '../services/history/history.js';
import type { HistoryEntry } from '../store/history.js';

export default class History extends DeviceCommand<typeof History> {
  static override summary = 'Show the changes that espctl made: when, to what, and with which outcome.';
  static override description =
    'It reads a log on this machine, which keeps the last 2 to 4 MiB, and contacts nothing.';
  static override examples = ['espctl history', 'espctl history -d hall --since 1d', 'espctl history --failed --json'];
  static override args = deviceArguments;
  static override flags = {
    since: durationFlag({ description: 'Only this far back.' }),
    failed: Flags.boolean({ description: 'Only what failed.' }),
    limit: Flags.integer({ char: 'n', description: 'The latest N; 0 for all.', min: 0, default: 50, helpValue: 'N' }),
    ...selectionFlags,
  };

  protected async execute(): Promise<void> {
    const { since: sinceMs, failed: failedOnly, limit } = this.flags;
    this.out.data(listHistory(this.session, { sinceMs, failedOnly, limit }), view);
  }
}

function view(entries: HistoryEntry[]): string {
  if (entries.length === 0) return 'No such change is recorded.';
  return table(
    ['time', 'device', 'command', 'outcome', 'detail'],
    entries.map(({ time, device, command, outcome, sent, error }) => [
      time.replace(/\.\d+Z$/, 'Z'),
      device,
      command,
      error?.maybeApplied ? `${outcome} (may have applied)` : outcome,
      shorten(error?.message ?? sent.join('; '), 100),
    ]),
  );
}
