import { Flags } from '@oclif/core';
import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { readFlags } from '../../cli/flags.js';
import { style } from '../../cli/style.js';
import { table } from '../../cli/table.js';
import { documentsView } from '../../cli/views/settings.js';
import type { JsonObject } from '../../core/json.js';
import { outline } from '../../services/config/outline.js';
import { getSchema } from '../../services/config/settings.js';

function outlineTable(schema: JsonObject): string {
  const rows = outline(schema).map(({ key, accepts, title }) => [key, accepts, title]);
  return rows.length > 0 ? table(['key', 'accepts', 'title'], rows) : 'The schema has no keys.';
}

export default class ConfigSchema extends DeviceCommand<typeof ConfigSchema> {
  static override summary = 'Show which settings or commands a device accepts.';
  static override description = "At a terminal it lists the keys. Piped, it prints the device's JSON schema as it is.";
  static override examples = ['espctl config schema -d hall', 'espctl config schema --commands > commands.schema.json'];
  static override args = deviceArguments;
  static override flags = {
    commands: Flags.boolean({ description: 'Show what `device command` accepts.' }),
    ...readFlags,
  };

  protected async execute(): Promise<void> {
    const results = await getSchema(this.session, this.flags.commands ? 'commands' : 'config');
    if (!this.out.isTerminal) return this.out.results(results, documentsView(results));
    return this.out.results(results, {
      whole: (reported) =>
        reported.map(({ device, data }) => `${style.bold(device)}\n${outlineTable(data)}`).join('\n\n'),
    });
  }
}
