import { Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { forFlag } from '../../cli/flags.js';
import { secretFileFlag, secretFlag, secretFrom } from '../../cli/secret-flags.js';
import { type Listening, serve } from '../../services/mqtt/serve.js';

export default class MqttServe extends BaseCommand<typeof MqttServe> {
  static override summary = 'Run a small broker, for trying things out.';
  static override description =
    'It speaks MQTT 3.1.1 over TCP, keeps nothing on disk, and listens on loopback by default.';
  static override examples = [
    'espctl mqtt serve',
    'espctl mqtt serve --host 0.0.0.0 -u home --password-file broker.secret',
  ];
  static override flags = {
    host: Flags.string({
      char: 'h',
      description: 'The address to listen on.',
      default: '127.0.0.1',
      helpValue: 'ADDRESS',
    }),
    port: Flags.integer({
      char: 'p',
      description: 'The port; 0 picks a free one.',
      default: 1883,
      min: 0,
      max: 65_535,
      helpValue: 'PORT',
    }),
    username: Flags.string({ char: 'u', description: 'Allow only this user to connect.', helpValue: 'USER' }),
    password: { ...secretFlag('password', "That user's password"), char: 'P' as const },
    'password-file': secretFileFlag("that user's password"),
    for: forFlag,
  };

  protected async execute(): Promise<void> {
    const { flags, session } = this;
    const password = await secretFrom(flags.password, flags['password-file'], session.signal);
    const lines = serve(session, { ...flags, password, forMs: flags.for });
    await this.out.stream<Listening>(lines, ({ url }) => `Listening on ${url}. Ctrl-C stops it.`);
  }
}
