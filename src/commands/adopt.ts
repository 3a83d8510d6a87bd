import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../cli/base-command.js';
import { changeFlags, networkFlags } from '../cli/flags.js';
import { credentialFlags, credentialsFrom } from '../cli/secret-flags.js';
import { deviceSummary } from '../cli/views/device.js';
import { badInput } from '../core/errors.js';
import { type AdoptRequest, adopt } from '../services/adopt/adopt.js';
import { readAdoptFile } from '../services/adopt/device-list.js';
import { askWhatToAdopt } from '../services/adopt/wizard.js';
import { readEdits } from '../services/config/edits.js';

export default class Adopt extends BaseCommand<typeof Adopt> {
  static override summary = 'Recognise a device and record it.';
  static override description =
    'An OXRS device with no broker is given yours. Adopting twice changes nothing. With no address, espctl asks.';
  static override examples = [
    'espctl adopt 192.168.1.5',
    'espctl adopt 192.168.1.5 --name hall --tag downstairs --broker mqtt://broker.local',
    'espctl adopt porch --kind muwerk',
    'espctl adopt --file devices.csv',
  ];
  static override args = {
    address: Args.string({
      description: 'A host, host:port or URL; with --kind, also a name on the broker.',
      multiple: true,
    }),
  };
  static override flags = {
    file: Flags.string({
      char: 'f',
      description: 'A list of addresses, or a CSV file with a column "address"; - for stdin.',
      helpValue: 'FILE',
      exclusive: ['name', 'client-id'],
    }),
    name: Flags.string({ description: 'What to call it.', helpValue: 'NAME' }),
    tag: Flags.string({ description: 'A tag to add.', helpValue: 'TAG', multiple: true, delimiter: ',' }),
    kind: Flags.string({
      description: 'The firmware family. A device that is only on the broker needs it.',
      helpValue: 'KIND',
    }),
    config: Flags.string({ description: 'A JSON or YAML file of settings to apply at once.', helpValue: 'FILE' }),
    move: Flags.boolean({ description: 'Give it your broker even though it has one.' }),
    'no-broker': Flags.boolean({ description: 'Leave its broker settings alone.', exclusive: ['move'] }),
    'client-id': Flags.string({ description: 'OXRS: its MQTT client id.', helpValue: 'ID' }),
    'topic-prefix': Flags.string({
      description: 'OXRS, comfoair, ESPHome: what its topics start with.',
      helpValue: 'TOPIC',
    }),
    'topic-suffix': Flags.string({ description: 'OXRS: what its topics end with.', helpValue: 'TOPIC' }),
    'domain-token': Flags.string({
      description: 'muwerk: the topic that all devices listen on; mu by default.',
      helpValue: 'TOKEN',
    }),
    'out-domain-token': Flags.string({
      description: 'muwerk: what its own topics start with; omu by default.',
      helpValue: 'TOKEN',
    }),
    light: Flags.string({ description: 'muwerk: a light that cannot be found.', helpValue: 'NAME', multiple: true }),
    ...credentialFlags,
    ...networkFlags,
    ...changeFlags,
  };

  protected async execute(): Promise<void> {
    const { flags } = this;
    const targets = [...new Set(this.args.address)];
    if (targets.length > 1 && (flags.name ?? flags['client-id']) !== undefined) {
      throw badInput('--name and --client-id fit one device only.', 'Adopt them one at a time.');
    }
    const shared: Omit<AdoptRequest, 'target'> = {
      name: flags.name,
      tags: flags.tag,
      kind: flags.kind,
      move: flags.move,
      noBroker: flags['no-broker'],
      clientId: flags['client-id'],
      topicPrefix: flags['topic-prefix'],
      topicSuffix: flags['topic-suffix'],
      domainToken: flags['domain-token'],
      outDomainToken: flags['out-domain-token'],
      lights: flags.light,
      config: flags.config === undefined ? undefined : await readEdits({ file: flags.config }, this.session.signal),
      secrets: await credentialsFrom(flags, this.session.signal),
    };
    const listed = flags.file === undefined ? [] : await readAdoptFile(this.session, flags.file, shared);
    const requests = [...targets.map((target) => ({ ...shared, target })), ...listed];
    if (requests.length === 0) requests.push(await askWhatToAdopt(this.session, shared));
    this.out.results(await adopt(this.session, requests), deviceSummary);
  }
}
