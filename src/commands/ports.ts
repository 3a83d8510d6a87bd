import { BaseCommand } from '../cli/base-command.js';
import { table } from '../cli/table.js';
import { listPorts, type Port } from '../protocols/serial/ports.js';

export default class Ports extends BaseCommand<typeof Ports> {
  static override summary = 'List the serial ports, and mark likely ESP boards.';
  static override description = 'Boards are recognised by their USB ids. No port is opened.';
  static override examples = ['espctl ports', 'espctl ports --json'];

  protected async execute(): Promise<void> {
    this.out.data(await listPorts(), view);
  }
}

function view(ports: Port[]): string {
  if (ports.length === 0) return 'No serial port was found.\nIs the board plugged in, with a cable that carries data?';
  return table(
    ['port', 'esp', 'usb id', 'description', 'serial number'],
    ports.map(({ path, likelyEsp, usbId, description, serialNumber }) => [
      path,
      likelyEsp ? 'likely' : '',
      usbId ?? '',
      description ?? '',
      serialNumber ?? '',
    ]),
  );
}
