import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { secretFileFlag, secretFlag, secretFrom } from '../../cli/secret-flags.js';
import { entityArg, stateText } from '../../cli/views/entity.js';
import { setEntity } from '../../services/entity/entities.js';

export default class EntitySet extends BaseCommand<typeof EntitySet> {
  static override summary = 'Set an entity, press a button or call an action.';
  static override description =
    '`entity list` shows what each entity accepts. Unlocking, opening, disarming and installing an update need --yes unattended.';
  static override examples = [
    'espctl entity set Pump on -d garage',
    'espctl entity set Thermostat heat target=21.5',
    'espctl entity set "Front Door" unlock --yes',
    'espctl entity set Alarm disarm --code-file alarm.code --yes',
    'espctl entity set action/announce message="Dinner is ready" times=2',
  ];
  static override args = {
    entity: entityArg,
    value: Args.string({ description: 'A value, FIELD=VALUE words, or both.', multiple: true }),
  };
  static override flags = {
    ...deviceFlags,
    code: secretFlag('code', 'The code of an alarm panel or a lock'),
    'code-file': secretFileFlag('the code of an alarm panel or a lock'),
  };

  protected async execute(): Promise<void> {
    const code = (await secretFrom(this.flags.code, this.flags['code-file'], this.session.signal))?.trim();
    const results = await setEntity(this.session, { entity: this.args.entity, words: this.args.value ?? [], code });
    this.out.results(results, (state) => `${state.name} ${stateText(state)}`.trimEnd());
  }
}
