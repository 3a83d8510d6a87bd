import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { uploadFlags, uploadOptionsFrom } from '../../cli/update-flags.js';
import { updateView } from '../../cli/views/update.js';
import { rollBack } from '../../services/ota/rollback.js';

export default class OtaRollback extends BaseCommand<typeof OtaRollback> {
  static override summary = 'Reinstall the firmware that a device ran before its present one.';
  static override description =
    'espctl keeps the last two images of each adopted device. Nothing is built, and no source is changed.';
  static override examples = ['espctl ota rollback -d porch'];
  static override flags = { ...deviceFlags, ...uploadFlags };

  protected async execute(): Promise<void> {
    const { session, flags } = this;
    this.out.results(await rollBack(session, await uploadOptionsFrom(flags, session.signal)), updateView);
  }
}
