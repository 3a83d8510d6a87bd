import { Args, Flags } from '@oclif/core';
import { forFlag, parsedFlag } from '../../cli/flags.js';
import { MqttCommand } from '../../cli/mqtt/command.js';
import { connectionFlags, connectionFrom, qosFlag, textFlag, topicsFrom } from '../../cli/mqtt/flags.js';
import { jsonFormat, type MessageFormat, mosquittoFormat, terminalFormat } from '../../cli/mqtt/format.js';
import { MessagePrinter } from '../../cli/mqtt/printer.js';
import { parseDuration } from '../../core/duration.js';
import { EspctlError } from '../../core/errors.js';
import { parseGroup } from '../../protocols/mqtt/share.js';
import { subscribe } from '../../services/mqtt/subscribe.js';

const secondsFlag = parsedFlag((text) => parseDuration(text.replace(/\d$/, '$&s')), 'SECONDS');

export default class MqttSub extends MqttCommand<typeof MqttSub> {
  static override summary = 'Print the messages on some topics, and say when any were missed.';
  static override description = "It accepts mosquitto_sub's common flags, and prints the same output into a pipe.";
  static override examples = [
    "espctl mqtt sub 'stat/#' 'tele/#'",
    "espctl mqtt sub 'stat/+' --json --for 10m",
    'espctl mqtt sub -h broker.local -t house/mode -C 1 -W 5',
  ];
  static override args = { topic: Args.string({ description: 'A topic or filter.', multiple: true }) };
  static override flags = {
    topic: textFlag({ char: 't', description: 'A topic or filter.', multiple: true, helpValue: 'TOPIC' }),
    'filter-out': textFlag({ char: 'T', description: 'Leave these topics out.', multiple: true, helpValue: 'TOPIC' }),
    qos: qosFlag({ char: 'q', description: 'The quality of service.', default: 0 }),
    count: Flags.integer({ char: 'C', description: 'Stop after this many messages.', min: 1, helpValue: 'N' }),
    for: forFlag,
    wait: secondsFlag({ char: 'W', description: 'Like --for, in seconds.', exclusive: ['for'] }),
    verbose: Flags.boolean({ char: 'v', description: 'When piped, print the topic before each message.' }),
    'no-retained': Flags.boolean({ char: 'R', description: 'Leave out retained messages.' }),
    'no-newline': Flags.boolean({ char: 'N', description: 'When piped, add no line end to a message.' }),
    share: parsedFlag(parseGroup, 'GROUP')({ description: 'Share the messages among all who name this group.' }),
    ...connectionFlags,
  };

  protected async execute(): Promise<void> {
    const { flags, args, session } = this;
    const filters = topicsFrom(flags, flags.topic, args.topic);
    const batches = subscribe(session, await connectionFrom(session, flags, !args.topic?.length), {
      filters,
      group: flags.share,
      except: flags['filter-out'],
      qos: flags.qos,
      skipRetained: flags['no-retained'],
      count: flags.count,
      forMs: flags.for ?? flags.wait,
    });
    const printer = new MessagePrinter(this.out, this.#format());
    try {
      for await (const batch of batches) printer.print(batch);
    } finally {
      await printer.flush();
    }
    if (flags.count !== undefined && printer.dropped > 0) {
      throw new EspctlError(
        'TIMEOUT',
        `The reader was too slow for ${printer.dropped} of the ${flags.count} messages.`,
      );
    }
  }

  #format(): MessageFormat {
    if (this.out.json) return jsonFormat;
    return this.out.isTerminal ? terminalFormat : mosquittoFormat(this.flags.verbose, !this.flags['no-newline']);
  }
}
