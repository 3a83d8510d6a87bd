import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { selectionFlags } from '../../cli/flags.js';
import { fields } from '../../cli/table.js';
import { firmwareText } from '../../cli/views/device.js';
import { hostPort } from '../../core/address.js';
import { type DeviceDetails, showDevice } from '../../services/device/devices.js';

export default class DeviceShow extends BaseCommand<typeof DeviceShow> {
  static override summary = 'Show what is recorded about a device.';
  static override examples = ['espctl device show porch', 'espctl device show porch --json'];
  static override args = { device: Args.string({ description: 'Its name, MAC or address.' }) };
  static override flags = selectionFlags;

  protected async execute(): Promise<void> {
    this.out.data(await showDevice(this.session, this.args.device), view);
  }
}

function view(device: DeviceDetails): string {
  const { http, api, mqtt } = device.routes;
  return fields({
    name: device.name + (device.isDefault ? ' (default)' : ''),
    kind: device.kind,
    firmware: firmwareText(device.firmware),
    ESPHome: device.esphomeVersion,
    built: device.buildTime,
    source: device.source,
    address: device.address,
    mac: device.mac,
    tags: device.tags.join(', '),
    http: http?.url,
    'native API': api && hostPort(api.host, api.port),
    broker: mqtt && `${mqtt.broker} as ${mqtt.name}`,
    capabilities: device.capabilities.join(', '),
    secrets: device.secrets.join(', '),
  });
}
