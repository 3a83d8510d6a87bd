import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { columns } from '../../cli/table.js';
import { entityArg, valueText } from '../../cli/views/entity.js';
import { getEntity } from '../../services/entity/entities.js';

export default class EntityGet extends BaseCommand<typeof EntityGet> {
  static override summary = "Print an entity's value.";
  static override description =
    'For one device it prints the bare value, or "unknown" while there is none. --json adds the unit and the rest of the state.';
  static override examples = [
    'espctl entity get "Zone 1" -d garage',
    'espctl entity get sensor/Temperature -d all --json',
  ];
  static override args = { entity: entityArg };
  static override flags = deviceFlags;

  protected async execute(): Promise<void> {
    this.out.readings(await getEntity(this.session, this.args.entity), {
      whole: (reported, all) =>
        all.length === 1
          ? reported.map(({ data }) => valueText(data)).join()
          : columns(reported.map(({ device, data }) => [device, valueText(data)])),
    });
  }
}
