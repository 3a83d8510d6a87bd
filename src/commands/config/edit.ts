import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { changesText } from '../../cli/views/settings.js';
import { editSettings } from '../../services/config/settings.js';

export default class ConfigEdit extends DeviceCommand<typeof ConfigEdit> {
  static override summary = "Change settings in menus that are built from the device's own schema.";
  static override description = 'It needs a terminal. Nothing is sent until you choose Save.';
  static override examples = ['espctl config edit -d hall'];
  static override args = deviceArguments;
  static override flags = deviceFlags;

  protected async execute(): Promise<void> {
    this.out.results(await editSettings(this.session), changesText);
  }
}
