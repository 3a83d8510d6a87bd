import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { readFlagsWithDryRun } from '../../cli/flags.js';
import { type Backup, backUp } from '../../services/fleet/backup.js';

function backupText({ file, files = [], omitted }: Backup): string {
  return [file, ...files].join(', ') + (omitted ? ` (not saved: ${omitted.join('; ')})` : '');
}

export default class FleetBackup extends BaseCommand<typeof FleetBackup> {
  static override summary = "Save each device's settings in a file of its own.";
  static override description =
    'A file changes only when its device does, and holds no secret. Presets, scripts and dumps go in NAME.files, ' +
    'with a warning where they may hold passwords. A device that is offline or wiped keeps its backup.';
  static override examples = ['espctl fleet backup backups', 'espctl fleet backup backups -d tag:alarms --quiet'];
  static override args = { folder: Args.string({ description: 'Where the files go.', required: true }) };
  static override flags = {
    force: Flags.boolean({ description: 'Overwrite a damaged backup, or the backup of a device that was wiped.' }),
    ...readFlagsWithDryRun,
  };

  protected async execute(): Promise<void> {
    this.out.results(await backUp(this.session, this.args.folder, this.flags.force), backupText);
  }
}
