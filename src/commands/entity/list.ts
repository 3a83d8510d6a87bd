import { Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import type { Reported } from '../../cli/output.js';
import { table } from '../../cli/table.js';
import { stateText } from '../../cli/views/entity.js';
import { shorten } from '../../core/text.js';
import { type EntityState, listEntities } from '../../services/entity/entities.js';
import { describeControls } from '../../services/entity/input.js';

const WIDEST_STATE = 120;

export default class EntityList extends BaseCommand<typeof EntityList> {
  static override summary = "List a device's entities and actions, with their state and the values they accept.";
  static override examples = ['espctl entity list -d garage', 'espctl entity list -d all --domain sensor --json'];
  static override flags = {
    ...deviceFlags,
    domain: Flags.string({
      description: 'Only this domain, such as sensor, switch or action.',
      multiple: true,
      helpValue: 'DOMAIN',
    }),
  };

  protected async execute(): Promise<void> {
    this.out.readings(await listEntities(this.session, this.flags.domain), { whole: view });
  }
}

function view(reported: Reported<{ entities: EntityState[] }>[]): string {
  const rows = reported.flatMap(({ device, data }) =>
    data.entities.map((entity) => [
      device,
      entity.domain,
      entity.subDevice ? `${entity.subDevice}/${entity.name}` : entity.name,
      shorten(stateText(entity), WIDEST_STATE),
      describeControls(entity.accepts),
    ]),
  );
  const firstColumn = reported.length > 1 ? 0 : 1;
  const [head = [], ...body] = [['device', 'domain', 'name', 'state', 'accepts'], ...rows].map((row) =>
    row.slice(firstColumn),
  );
  return rows.length > 0 ? table(head, body) : 'No entities.';
}
