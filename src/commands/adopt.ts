import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../cli/base-command.js';
import { buildContext } from '../cli/firmware.js';
import { changeFlags, networkFlags } from '../cli/flags.js';
import { credentialFlags, credentialsFrom } from '../cli/secret-flags.js';
import { deviceSummary } from '../cli/views/device.js';
import { badInput } from '../core/errors.js';
import { adoptOptions } from '../drivers/index.js';
import type { AdoptRequest } from '../services/adopt/adopt.js';
import { adoptTargets } from '../services/adopt/targets.js';
import { readEdits } from '../services/config/edits.js';
import type { BuildContext } from '../services/firmware/toolchain.js';

const OPTIONS = adoptOptions().map((option) => ({
  flag: option.name.replace(/[A-Z]/g, '-$&').toLowerCase(),
  ...option,
}));
const optionFlags: object = Object.fromEntries(
  OPTIONS.map(({ flag, description, helpValue, multiple }) => [
    flag,
    multiple ? Flags.string({ description, helpValue, multiple }) : Flags.string({ description, helpValue }),
  ]),
);

export default class Adopt extends BaseCommand<typeof Adopt> {
  static override summary = 'Add a device, so that every command knows it by name.';
  static override description =
    'espctl finds out which firmware the device runs, and records it. Give it a folder of ESPHome YAML files, or one such file, to adopt those nodes with their addresses and secrets. ' +
    'OXRS and the bundled firmware get your broker if they have none; Tasmota, Shelly and WLED get it only with --broker or --move. Adopting twice changes nothing. Without arguments, espctl asks.';
  static override examples = [
    'espctl adopt 192.168.1.5',
    'espctl adopt 192.168.1.5 --name hall --tag downstairs --broker mqtt://broker.local',
    'espctl adopt porch --kind muwerk',
    'espctl adopt --file devices.csv',
    'espctl adopt esphome/',
  ];
  static override args = {
    address: Args.string({
      description:
        'A host, host:port or URL, or an ESPHome folder or YAML file; with --kind, also a name on the broker.',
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
    name: Flags.string({ description: 'A name for the device.', helpValue: 'NAME' }),
    tag: Flags.string({ description: 'A tag to add.', helpValue: 'TAG', multiple: true, delimiter: ',' }),
    kind: Flags.string({
      description: 'The firmware family. Required for a device that is only on the broker.',
      helpValue: 'KIND',
    }),
    config: Flags.string({
      description: 'A JSON or YAML file of settings to apply after adoption.',
      helpValue: 'FILE',
    }),
    move: Flags.boolean({ description: 'Move the device from its current broker to yours.' }),
    'no-broker': Flags.boolean({ description: "Do not change the device's broker settings.", exclusive: ['move'] }),
    ...optionFlags,
    ...credentialFlags,
    ...networkFlags,
    ...changeFlags,
  };

  protected async execute(): Promise<void> {
    const { flags } = this;
    const targets = [...new Set(this.args.address)];
    if (targets.length > 1 && (flags.name !== undefined || 'client-id' in flags)) {
      throw badInput('--name and --client-id fit one device only.', 'Adopt them one at a time.');
    }
    const shared: Omit<AdoptRequest, 'target'> = {
      name: flags.name,
      tags: flags.tag,
      kind: flags.kind,
      move: flags.move,
      noBroker: flags['no-broker'],
      ...Object.fromEntries(OPTIONS.map(({ name, flag }) => [name, Reflect.get(flags, flag)])),
      config: flags.config === undefined ? undefined : await readEdits({ file: flags.config }, this.session.signal),
      secrets: await credentialsFrom(flags, this.session.signal),
    };
    const build = (): BuildContext => buildContext(this.session, this.out);
    this.out.results(await adoptTargets(this.session, { targets, file: flags.file }, shared, build), deviceSummary);
  }
}
