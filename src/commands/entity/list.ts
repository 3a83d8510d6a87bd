import { Flags } from '@oclif/core';
import { type Cell, toCsv } from '../../cli/csv.js';
import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { readFlags } from '../../cli/flags.js';
import type { Reported } from '../../cli/output.js';
import { table } from '../../cli/table.js';
import { stateText, valueText } from '../../cli/views/entity.js';
import { hasReport } from '../../core/outcome.js';
import { shorten } from '../../core/text.js';
import { fullNameOf } from '../../drivers/capabilities/entities.js';
import { selectsGroup } from '../../runtime/select.js';
import { type EntityState, type EntityList as Listed, listEntities } from '../../services/entity/entities.js';
import { describeControls } from '../../services/entity/input.js';

const WIDEST_STATE = 120;

type Row = EntityState & { device: string };

const CSV_COLUMNS: Record<string, (row: Row) => Cell> = {
  device: ({ device }) => device,
  domain: ({ domain }) => domain,
  name: fullNameOf,
  // A number stays one, so that its minus sign is not taken for a formula.
  value: (row) => (row.value === null || typeof row.value === 'number' ? row.value : valueText(row)),
  unit: ({ unit }) => unit,
  device_class: ({ deviceClass }) => deviceClass,
};

export default class EntityList extends DeviceCommand<typeof EntityList> {
  static override summary = "List a device's entities and actions, with their state and the values they accept.";
  static override examples = [
    'espctl entity list -d garage',
    'espctl entity list -d all --domain sensor --json',
    'espctl entity list -d all --csv > readings.csv',
  ];
  static override args = deviceArguments;
  static override flags = {
    ...readFlags,
    domain: Flags.string({
      description: 'Only this domain, such as sensor, switch or action.',
      multiple: true,
      helpValue: 'DOMAIN',
    }),
    csv: Flags.boolean({ description: 'Print CSV that is safe to open in a spreadsheet.', exclusive: ['json'] }),
  };

  protected async execute(): Promise<void> {
    const { csv, domain } = this.flags;
    const isGroup = selectsGroup(this.session);
    const results = await listEntities(this.session, domain);
    if (csv) await this.out.write(toCsv(CSV_COLUMNS, rowsOf(results.filter(hasReport))));
    this.out.readings(results, { whole: (reported) => (csv ? '' : view(rowsOf(reported), isGroup)) });
  }
}

function rowsOf(reported: Reported<Listed>[]): Row[] {
  return reported.flatMap(({ device, data }) => data.entities.map((entity) => ({ ...entity, device })));
}

function view(rows: Row[], isGroup: boolean): string {
  const shown = (cells: string[]): string[] => cells.slice(isGroup ? 0 : 1);
  const body = rows.map((row) =>
    shown([
      row.device,
      row.domain,
      fullNameOf(row),
      shorten(stateText(row), WIDEST_STATE),
      describeControls(row.accepts),
    ]),
  );
  return rows.length > 0 ? table(shown(['device', 'domain', 'name', 'state', 'accepts']), body) : 'No entities.';
}
