import { BaseCommand } from '../../cli/base-command.js';
import { toJson } from '../../cli/style.js';
import { FLEET_SCHEMA } from '../../services/fleet/schema.js';

export default class FleetSchema extends BaseCommand<typeof FleetSchema> {
  static override summary = 'Print the JSON Schema of fleet files and backups, for an editor or a linter.';
  static override examples = ['espctl fleet schema > fleet.schema.json'];

  protected async execute(): Promise<void> {
    this.out.data(FLEET_SCHEMA, (schema) => toJson(schema, 2));
  }
}
