import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { changeFlags, timeoutFlag } from '../../cli/flags.js';
import { secretFileFlag, secretFlag, secretFrom } from '../../cli/secret-flags.js';
import { type BrokerInUse, brokerInUse, clearBroker, useBroker } from '../../services/mqtt/use.js';

export default class MqttUse extends BaseCommand<typeof MqttUse> {
  static override summary = 'Set the default broker, and store its login.';
  static override description = 'It tries the broker first. With no URL it shows the one in use. No device is moved.';
  static override examples = [
    'espctl mqtt use mqtt://broker.local',
    'espctl mqtt use mqtts://espctl@broker.local --password-file broker.secret --cafile ca.pem',
  ];
  static override args = { url: Args.string({ description: 'An mqtt, mqtts, ws or wss URL.' }) };
  static override flags = {
    username: Flags.string({ char: 'u', description: 'The user name, if the URL has none.', helpValue: 'USER' }),
    password: secretFlag('password', "The broker's password"),
    'password-file': secretFileFlag("the broker's password"),
    cafile: Flags.string({ description: "Trust this CA (PEM) in place of the system's.", helpValue: 'FILE' }),
    cert: Flags.string({ description: 'A client certificate (PEM).', helpValue: 'FILE', dependsOn: ['key'] }),
    key: Flags.string({ description: "That certificate's private key (PEM).", helpValue: 'FILE', dependsOn: ['cert'] }),
    insecure: Flags.boolean({
      description: "Do not check the name in the broker's certificate; without --cafile, nor who signed it.",
    }),
    clear: Flags.boolean({ description: 'Clear the default broker.' }),
    timeout: timeoutFlag,
    'dry-run': changeFlags['dry-run'],
  };

  protected async execute(): Promise<void> {
    const verb = this.flags['dry-run'] ? 'would be' : 'is';
    this.out.data(await this.#choose(), ({ broker }) =>
      broker === null ? `There ${verb} no default broker.` : `The default broker ${verb} ${broker}.`,
    );
  }

  async #choose(): Promise<BrokerInUse> {
    const { args, flags, session } = this;
    if (flags.clear) return clearBroker(session);
    if (args.url === undefined) return brokerInUse(session);
    return useBroker(session, {
      url: args.url,
      username: flags.username,
      password: await secretFrom(flags.password, flags['password-file'], session.signal),
      tls: { caFile: flags.cafile, certFile: flags.cert, keyFile: flags.key, insecure: flags.insecure ?? false },
    });
  }
}
