import { Args, Flags } from '@oclif/core';
import { changeFlags } from '../../cli/flags.js';
import { MqttCommand } from '../../cli/mqtt/command.js';
import { connectionFlags, connectionFrom, qosFlag, textFlag, topicsFrom } from '../../cli/mqtt/flags.js';
import { EspctlError } from '../../core/errors.js';
import { formatBytes } from '../../core/limits.js';
import { count } from '../../core/text.js';
import { type Publication, type Published, publish } from '../../services/mqtt/publish.js';

const VERBS = { confirmed: 'The broker took', sent: 'Sent', skipped: 'Would publish (dry run)' };

function describe({ outcome, messages, bytes, topic, retain, note }: Published): string {
  const what = `${count(messages, retain ? 'retained message' : 'message')} (${formatBytes(bytes)})`;
  return `${VERBS[outcome]} ${what} on ${topic}.${note ? ` ${note}` : ''}`;
}

export default class MqttPub extends MqttCommand<typeof MqttPub> {
  static override summary = 'Publish a message, and fail unless the broker accepted it.';
  static override description =
    "It accepts mosquitto_pub's common flags. Like mosquitto_pub, it prints nothing into a pipe.";
  static override examples = [
    `espctl mqtt pub cmnd/f1d25b '{"restart":true}'`,
    'espctl mqtt pub -h broker.local -t house/mode -m away -r',
    'tail -f sensor.log | espctl mqtt pub logs/sensor -l',
  ];
  static override args = {
    topic: Args.string({ description: 'The topic, unless -t or -L gives it.' }),
    message: Args.string({ description: 'The message, unless a flag gives it.' }),
  };
  static override flags = {
    topic: textFlag({ char: 't', description: 'The topic.', helpValue: 'TOPIC' }),
    message: textFlag({ char: 'm', description: 'The message.' }),
    file: Flags.string({ char: 'f', description: "Send a file's bytes; - for stdin.", helpValue: 'FILE' }),
    'stdin-file': Flags.boolean({ char: 's', description: 'Send all of stdin as one message.' }),
    'stdin-line': Flags.boolean({ char: 'l', description: 'Send each line of stdin as a message.' }),
    'null-message': Flags.boolean({ char: 'n', description: 'Send an empty message.' }),
    qos: qosFlag({ char: 'q', description: 'The quality of service.', default: 1 }),
    retain: Flags.boolean({ char: 'r', description: 'Have the broker keep it for later subscribers.' }),
    ...connectionFlags,
    'dry-run': changeFlags['dry-run'],
    strict: { ...changeFlags.strict, description: 'Fail when the broker could have denied it without saying so.' },
  };

  protected async execute(): Promise<void> {
    const { flags, args, session, out } = this;
    const words = [args.topic, args.message].flatMap((word) => word ?? []);
    const [topic, ...texts] = topicsFrom(flags, flags.topic, words);
    const publication = { topic, content: this.#content(texts), qos: flags.qos, retain: Boolean(flags.retain) };
    const published = await publish(session, await connectionFrom(session, flags, !args.topic), publication);
    const isShown = out.isTerminal || published.outcome === 'skipped';
    out.data(published, (data) => (isShown ? describe(data) : ''));
    const fellBack = published.protocol === '3.1.1' && flags['protocol-version'] === undefined;
    if (fellBack && !isShown && !out.json) out.say(describe(published));
  }

  #content(texts: string[]): Publication['content'] {
    const { message, file, ...flags } = this.flags;
    const [content, ...others]: Publication['content'][] = [
      ...texts.concat(message ?? [], flags['null-message'] ? [''] : []).map((text) => ({ text })),
      ...(file === undefined ? [] : [{ file }]),
      ...(flags['stdin-file'] ? [{ file: '-' }] : []),
      ...(flags['stdin-line'] ? [{ lines: process.stdin }] : []),
    ];
    if (content && others.length === 0) return content;
    throw new EspctlError('USAGE', content ? 'More than one message was given.' : 'Say what to publish.', {
      hint: 'Give one of: a message, -m TEXT, -f FILE, -s (stdin), -l (lines of stdin) or -n (empty).',
    });
  }
}
