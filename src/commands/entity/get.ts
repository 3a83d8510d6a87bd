import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { readFlags } from '../../cli/flags.js';
import type { Reported } from '../../cli/output.js';
import { columns } from '../../cli/table.js';
import { valueText } from '../../cli/views/entity.js';
import { hasReport } from '../../core/outcome.js';
import { fullNameOf } from '../../drivers/capabilities/entities.js';
import { selectsGroup } from '../../runtime/select.js';
import { type EntityState, getEntities } from '../../services/entity/entities.js';
import { entityNamed } from '../../services/entity/find.js';

export default class EntityGet extends BaseCommand<typeof EntityGet> {
  static override summary = 'Print the values of entities, on any firmware.';
  static override description =
    'For one entity of one device it prints the bare value, or "unknown" while there is none. --json has a result for each entity, with the unit and the rest of the state.';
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
    const [first = '', ...others] = this.args.entity;
    const isGroup = selectsGroup(this.session);
    const results = await getEntities(this.session, this.args.entity);
    // A name such as "Home?" only looks like a glob.
    const isOneName = others.length === 0 && results.filter(hasReport).every(({ data }) => entityNamed([data], first));
    const row = ({ device, data }: Reported<EntityState>): string[] => [
      ...(isGroup ? [device] : []),
      ...(isOneName ? [] : [fullNameOf(data)]),
      valueText(data),
    ];
    this.out.readings(results, {
      whole: (reported) => (isGroup || !isOneName ? columns(reported.map(row)) : reported.map(row).join()),
    });
  }
}
