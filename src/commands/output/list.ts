import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { readFlags } from '../../cli/flags.js';
import type { Reported } from '../../cli/output.js';
import { table } from '../../cli/table.js';
import { outputKind } from '../../cli/views/output.js';
import type { OutputState } from '../../drivers/capabilities/outputs.js';
import { selectsGroup } from '../../runtime/select.js';
import { listOutputs } from '../../services/output/output.js';

export default class OutputList extends DeviceCommand<typeof OutputList> {
  static override summary = "List a device's relays, with their numbers, names and states.";
  static override examples = ['espctl output list -d garage', 'espctl output list -d all --json'];
  static override args = deviceArguments;
  static override flags = readFlags;

  protected async execute(): Promise<void> {
    const isGroup = selectsGroup(this.session);
    this.out.readings(await listOutputs(this.session), { whole: (reported) => view(reported, isGroup) });
  }
}

function view(reported: Reported<{ outputs: OutputState[] }>[], isGroup: boolean): string {
  const hasPower = reported.some(({ data }) => data.outputs.some(({ watts }) => watts !== undefined));
  const rows = reported.flatMap(({ device, data }) =>
    data.outputs.map((output) => {
      const { index, name = '', state, watts } = output;
      return [device, String(index), name, state, outputKind(output), watts === undefined ? '' : `${watts} W`];
    }),
  );
  const shown = (row: string[]): string[] => row.slice(isGroup ? 0 : 1, hasPower ? undefined : -1);
  const head = ['device', 'index', 'name', 'state', 'type', 'power'];
  return rows.length > 0 ? table(shown(head), rows.map(shown)) : 'No outputs.';
}
