import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { readFlags } from '../../cli/flags.js';
import type { Reported } from '../../cli/output.js';
import { columns } from '../../cli/table.js';
import { valueText } from '../../cli/views/entity.js';
import { fullNameOf } from '../../drivers/capabilities/entities.js';
import { selectsGroup } from '../../runtime/select.js';
import { type EntityList, type EntityState, getEntities } from '../../services/entity/entities.js';

export default class EntityGet extends BaseCommand<typeof EntityGet> {
  static override summary = 'Print the values of entities, on any firmware.';
  static override description =
    'For one entity of one device it prints the bare value, or "unknown" while there is none. --json adds the unit and the rest of the state.';
  static override examples = [
    'espctl entity get "Zone 1" -d garage',
    'espctl entity get sensor/Temperature -d all --json',
    "espctl entity get Compressor 'Zone *' -d garage",
  ];
  static override args = {
    entity: Args.string({
      required: true,
      multiple: true,
      description: 'A name or a glob. Where a name fits several: DOMAIN/NAME or SUB-DEVICE/NAME.',
    }),
  };
  static override flags = readFlags;

  protected async execute(): Promise<void> {
    const isGroup = selectsGroup(this.session);
    const results = await getEntities(this.session, this.args.entity);
    this.out.readings(results, { whole: (reported) => view(reported, isGroup) });
  }
}

function view(reported: Reported<EntityState | EntityList>[], isGroup: boolean): string {
  const rows = reported.flatMap(({ device, data }) => {
    const cells =
      'entities' in data ? data.entities.map((entity) => [fullNameOf(entity), valueText(entity)]) : [[valueText(data)]];
    return cells.map((row) => (isGroup ? [device, ...row] : row));
  });
  return rows[0]?.length === 1 ? rows.join() : columns(rows);
}
