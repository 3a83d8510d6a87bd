import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../cli/base-command.js';
import { changeFlags, durationFlag, networkFlags } from '../cli/flags.js';
import { credentialFlags, credentialsFrom } from '../cli/secret-flags.js';
import { deviceSummary } from '../cli/views/device.js';
import { discoveryAdvice, discoveryTable } from '../cli/views/discovery.js';
import { parseLabel } from '../core/device.js';
import { exitCodeOf } from '../core/outcome.js';
import { SCAN_PORTS } from '../drivers/index.js';
import { adopt } from '../services/adopt/adopt.js';
import { type Discovery, discover, requestsFor } from '../services/discover/discover.js';
import { SOURCES } from '../services/discover/finds.js';

const PARTLY_DONE = 5;

export default class Discover extends BaseCommand<typeof Discover> {
  static override summary = 'Find devices by mDNS, on the broker, or by scanning.';
  static override description =
    'Only the ranges that you name are scanned. If an adopted device has a new address, its record is updated.';
  static override examples = [
    'espctl discover',
    'espctl discover 192.168.1.0/24 --adopt',
    'espctl discover --via broker --broker mqtt://broker.local --json',
  ];
  static override args = {
    cidr: Args.string({ description: 'An IPv4 network or address to scan.', multiple: true }),
  };
  static override flags = {
    adopt: Flags.boolean({ description: 'Adopt the new devices. At a terminal, choose from a list.' }),
    tag: Flags.string({
      description: 'A tag for the adopted devices.',
      helpValue: 'TAG',
      multiple: true,
      delimiter: ',',
      dependsOn: ['adopt'],
    }),
    'no-broker': Flags.boolean({ description: 'Do not change broker settings when adopting.', dependsOn: ['adopt'] }),
    via: Flags.option({ options: SOURCES })({
      description: 'Search only these sources.',
      multiple: true,
      delimiter: ',',
    }),
    port: Flags.integer({
      description: `A port to scan, instead of ${SCAN_PORTS.join(', ')}.`,
      helpValue: 'PORT',
      min: 1,
      max: 65_535,
      multiple: true,
      delimiter: ',',
    }),
    for: durationFlag({ description: 'How long to listen to mDNS and the broker: 3s by default.' }),
    ...credentialFlags,
    ...networkFlags,
    ...changeFlags,
  };

  protected async execute(): Promise<void> {
    const { flags, out, session } = this;
    const tags = flags.tag?.map((tag) => parseLabel(tag, 'tag'));
    const secrets = await credentialsFrom(flags, session.signal);
    const discovery = await discover(session, {
      ranges: this.args.cidr,
      ports: flags.port,
      via: flags.via,
      listenMs: flags.for,
      mayLogIn: flags.adopt,
      onFound: ({ title, address }, source) =>
        out.json || out.say(`Found ${title}${address && address !== title ? ` at ${address}` : ''} (${source})`),
    });
    if (!flags.adopt) return this.#list(discovery);

    const requests = await requestsFor(session, discovery.devices, { tags, secrets, noBroker: flags['no-broker'] });
    const results = [...discovery.updates, ...(await adopt(session, requests))];
    if (results.length === 0 && !out.json) out.say(discoveryAdvice(discovery.devices) ?? 'Nothing new to adopt.');
    out.results(results, deviceSummary, exitCodeOf(results) || (discovery.isComplete ? 0 : PARTLY_DONE));
  }

  #list({ devices, updates, isComplete }: Discovery): void {
    const { out } = this;
    out.data(devices, discoveryTable, isComplete && updates.every(({ ok }) => ok) ? 0 : PARTLY_DONE);
    if (out.json) return;
    for (const { device, error } of updates) if (error) out.warn(`${device}: ${error.message} ${error.hint ?? ''}`);
    const advice = discoveryAdvice(devices);
    if (advice) out.say(advice);
  }
}
