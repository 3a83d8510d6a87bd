import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { selectionFlags } from '../../cli/flags.js';
import { table } from '../../cli/table.js';
import { firmwareText } from '../../cli/views/device.js';
import { type DeviceDescription, listDevices } from '../../services/device/devices.js';

export default class DeviceList extends DeviceCommand<typeof DeviceList> {
  static override summary = 'List the adopted devices.';
  static override description = 'It reads the registry and contacts nothing.';
  static override examples = ['espctl device list', 'espctl device list -d tag:upstairs --json'];
  static override args = deviceArguments;
  static override flags = selectionFlags;

  protected async execute(): Promise<void> {
    this.out.data(await listDevices(this.session), view);
  }
}

function view(devices: DeviceDescription[]): string {
  if (devices.length === 0) return 'No device is adopted yet. Try `espctl adopt ADDRESS` or `espctl demo`.';
  return table(
    ['name', 'kind', 'address', 'firmware', 'tags'],
    devices.map(({ name, kind, address, firmware, tags }) => [
      name,
      kind,
      address ?? '(broker)',
      firmwareText(firmware),
      tags.join(','),
    ]),
  );
}
