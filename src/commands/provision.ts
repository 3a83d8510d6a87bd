import { Flags } from '@oclif/core';
import { BaseCommand } from '../cli/base-command.js';
import { changeFlags, networkFlags } from '../cli/flags.js';
import { adoptChoiceFrom, joinedText, portFlag, wifiFlags, wifiPasswordFrom } from '../cli/serial.js';
import { columns } from '../cli/table.js';
import { count } from '../core/text.js';
import type { WifiNetwork } from '../protocols/improv/client.js';
import { provision, scanNetworks } from '../services/provision/provision.js';

export default class Provision extends BaseCommand<typeof Provision> {
  static override summary = "Set a board's WiFi over USB, and adopt it.";
  static override description = 'The firmware must speak Improv serial, as the bundled one does.';
  static override examples = [
    'espctl provision',
    'espctl provision --port /dev/ttyUSB0 --wifi Home --password-file wifi.txt --name porch',
    'espctl provision --port /dev/ttyUSB0 --scan',
  ];
  static override flags = {
    port: portFlag,
    ...wifiFlags,
    scan: Flags.boolean({ description: 'Only list the networks that the board sees.', exclusive: ['wifi'] }),
    adopt: Flags.boolean({ description: 'Adopt the board once it is on the network.', allowNo: true, default: true }),
    broker: networkFlags.broker,
    timeout: networkFlags.timeout,
    ...changeFlags,
  };

  protected async execute(): Promise<void> {
    const { port, scan, wifi: ssid, adopt } = this.flags;
    if (scan) return this.out.readings([await scanNetworks(this.session, port)], scanView);
    const password = await wifiPasswordFrom(this.flags, this.session.signal);
    const result = await provision(this.session, {
      port,
      ssid,
      password,
      adopt: adopt ? adoptChoiceFrom(this.flags) : undefined,
    });
    this.out.results([result], joinedText);
  }
}

function scanView({ networks }: { networks: WifiNetwork[] }): string {
  const rows = networks.map(({ ssid, rssi, secured }) => [ssid, `${rssi} dBm`, secured ? '' : 'open']);
  return `${count(networks.length, 'network')}\n${columns(rows)}`.trimEnd();
}
