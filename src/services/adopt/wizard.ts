import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { parseLabel } from '../../core/device.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { DRIVERS, driverOf, parseDeviceAddress } from '../../drivers/index.js';
import { checkTopic } from '../../protocols/mqtt/topic.js';
import { parseBrokerUrl } from '../../protocols/mqtt/url.js';
import type { Session } from '../../runtime/session.js';
import type { Choice, Prompter } from '../../runtime/ui.js';
import { hostsIn } from '../discover/ranges.js';
import { yamlFilesIn } from '../esphome-folder/paths.js';
import { useBroker } from '../mqtt/use.js';
import type { AdoptRequest } from './adopt.js';

type Given = Omit<AdoptRequest, 'target'>;
type Method = 'search' | 'folder' | 'address' | 'broker';

/** What to adopt: devices, and paths of ESPHome folders or files. */
export interface Targets {
  requests: AdoptRequest[];
  paths: string[];
}

const METHODS: Choice<Method>[] = [
  { value: 'search', name: 'Search my network', description: 'Finds devices, and lets you pick from a list' },
  { value: 'folder', name: 'Use my ESPHome folder', description: 'Reads addresses and keys from your YAML files' },
  { value: 'address', name: 'Enter an address', description: 'One device, by IP address or host name' },
  { value: 'broker', name: 'Enter an MQTT name', description: 'One device that is only on your broker' },
];

/** Prompts for what the flags left out. Without a terminal it throws a usage error. */
export async function askWhatToAdopt(session: Session, given: Given): Promise<Targets> {
  const ask = async <T>(dialogue: (prompter: Prompter) => Promise<T>): Promise<T> => {
    const answer = await session.ask(dialogue);
    if (answer !== undefined) return answer;
    throw new EspctlError('USAGE', 'Say what to adopt.', {
      hint: 'As in `espctl adopt 192.168.1.5`, or `espctl adopt ~/esphome` for a folder of ESPHome files.',
    });
  };
  // A name fits one device only.
  const methods = given.name === undefined ? METHODS : METHODS.slice(2);
  const method = given.kind
    ? await methodFor(given.kind)
    : await ask((prompter) => prompter.choose('How do you want to add devices?', methods));
  if (method === 'folder') return { requests: [], paths: [await ask(askForFolder)] };
  if (method === 'search') return { requests: await search(session, await ask(askForRanges), given), paths: [] };
  return { requests: [await ask((prompter) => askForDevice(session, prompter, method, given))], paths: [] };
}

async function methodFor(kind: string): Promise<Method> {
  return (await driverOf(kind).recogniser()).onBroker ? 'broker' : 'address';
}

async function askForFolder(prompter: Prompter): Promise<string> {
  const pathOf = (answer: string): string => resolve(answer.trim().replace(/^~(?=[\\/]|$)/, homedir));
  const check = (answer: string): void => {
    if (yamlFilesIn(pathOf(answer)).length === 0) throw badInput(`${pathOf(answer)} holds no YAML file.`);
  };
  return pathOf(await prompter.text('The folder with your YAML files:', { check }));
}

async function askForRanges(prompter: Prompter): Promise<string[]> {
  const rangesIn = (answer: string): string[] => answer.split(/[\s,]+/).filter(Boolean);
  const question = 'Some devices need a scan. Your network, as in 192.168.1.0/24 (Enter to skip):';
  return rangesIn(await prompter.text(question, { check: (answer) => hostsIn(rangesIn(answer)) }));
}

async function search(session: Session, ranges: string[], given: Given): Promise<AdoptRequest[]> {
  const { discover, requestsFor } = await import('../discover/discover.js');
  const { devices } = await discover(session, { ranges, mayLogIn: true });
  if (devices.some(({ name }) => name === null)) return requestsFor(session, devices, given);
  throw new EspctlError(
    'NO_DEVICE',
    devices.length > 0 ? 'Every device that was found is already adopted.' : 'No device was found.',
    {
      hint: 'Search again with a network to scan, or adopt a device by its address.',
    },
  );
}

async function askForDevice(session: Session, prompter: Prompter, method: Method, given: Given): Promise<AdoptRequest> {
  const isOnBroker = method === 'broker';
  const kind =
    given.kind ?? (isOnBroker ? await prompter.choose('Which firmware does it run?', await brokerKinds()) : undefined);
  const target = isOnBroker
    ? await prompter.text('Its name on the broker:', { check: checkTopic })
    : await prompter.text('Its address:', { check: parseDeviceAddress });
  if (session.brokers.choose() === undefined) {
    const url = await prompter.text(`Your MQTT broker${isOnBroker ? '' : ' (Enter for none)'}:`, {
      check: (answer) => (!isOnBroker && answer === '') || parseBrokerUrl(answer),
    });
    if (url !== '') await useBroker(session, { url });
  }
  const name =
    given.name ??
    (await prompter.text('A name for it (Enter to keep its own):', {
      check: (answer) => answer === '' || parseLabel(answer, 'name'),
    }));
  return { ...given, target, kind, name: name || undefined };
}

async function brokerKinds(): Promise<Choice<string>[]> {
  const choices: Choice<string>[] = [];
  for (const { kind, recogniser } of DRIVERS) {
    if ((await recogniser()).onBroker) choices.push({ name: kind, value: kind });
  }
  return choices;
}
