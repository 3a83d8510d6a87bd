import { Args } from '@oclif/core';
import { changeFlags } from '../../cli/flags.js';
import { MqttCommand } from '../../cli/mqtt/command.js';
import { connectionFlags, connectionFrom, textFlag, topicsFrom } from '../../cli/mqtt/flags.js';
import { count } from '../../core/text.js';
import { type Cleared, clearRetained } from '../../services/mqtt/clear.js';

function describe({ outcome, topics, note }: Cleared): string {
  if (outcome === 'unchanged')
    return note ? `The broker showed no message there. ${note}` : 'The broker holds no message there.';
  const verb = outcome === 'skipped' ? 'Would clear (dry run)' : 'Cleared';
  const list = [`${verb} ${count(topics.length, 'retained message')}:`, ...topics].join('\n  ');
  return note ? `${list}\n${note}` : list;
}

export default class MqttClear extends MqttCommand<typeof MqttClear> {
  static override summary = 'Erase retained messages, and check that they are gone.';
  static override description = 'It needs --yes. Whoever is subscribed gets an empty message on each topic.';
  static override examples = ["espctl mqtt clear 'stat/old-board/#' --dry-run", 'espctl mqtt clear conf/f1d25b --yes'];
  static override args = { filter: Args.string({ description: 'A topic or filter.', multiple: true }) };
  static override flags = {
    topic: textFlag({ char: 't', description: 'A topic or filter.', multiple: true, helpValue: 'TOPIC' }),
    ...connectionFlags,
    'dry-run': changeFlags['dry-run'],
    yes: changeFlags.yes,
  };

  protected async execute(): Promise<void> {
    const { flags, args, session } = this;
    const filters = topicsFrom(flags, flags.topic, args.filter);
    this.out.data(await clearRetained(session, await connectionFrom(session, flags, false), filters), describe);
  }
}
