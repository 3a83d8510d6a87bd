import { parseLabel } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import { DRIVERS, parseDeviceAddress } from '../../drivers/index.js';
import { checkTopic } from '../../protocols/mqtt/topic.js';
import { parseBrokerUrl } from '../../protocols/mqtt/url.js';
import type { Session } from '../../runtime/session.js';
import type { Choice, Prompter } from '../../runtime/ui.js';
import { useBroker } from '../mqtt/use.js';
import type { AdoptRequest } from './adopt.js';

type Given = Omit<AdoptRequest, 'target'>;

/** Prompts for what the flags left out. Without a terminal it throws a usage error. */
export async function askWhatToAdopt(session: Session, given: Given): Promise<AdoptRequest> {
  const request = await session.ask((prompter) => dialogue(session, prompter, given));
  if (request) return request;
  throw new EspctlError('USAGE', 'Say what to adopt.', {
    hint: 'As in `espctl adopt 192.168.1.5`, or `espctl adopt porch --kind muwerk`.',
  });
}

async function dialogue(session: Session, prompter: Prompter, given: Given): Promise<AdoptRequest> {
  const kind = given.kind ?? (await prompter.choose('How is the device reached?', await routeChoices()));
  const target =
    kind === null
      ? await prompter.text('Its address:', { check: parseDeviceAddress })
      : await prompter.text('Its name on the broker:', { check: checkTopic });
  if (session.brokers.choose() === undefined) {
    const isOptional = kind === null;
    const url = await prompter.text(`Your MQTT broker${isOptional ? ' (Enter for none)' : ''}:`, {
      check: (answer) => (isOptional && answer === '') || parseBrokerUrl(answer),
    });
    if (url !== '') await useBroker(session, { url });
  }
  const name =
    given.name ??
    (await prompter.text('A name for it (Enter for its own):', {
      check: (answer) => answer === '' || parseLabel(answer, 'name'),
    }));
  return { ...given, target, kind: kind ?? undefined, name: name || undefined };
}

async function routeChoices(): Promise<Choice<string | null>[]> {
  const choices: Choice<string | null>[] = [{ name: 'By its address', value: null }];
  for (const { kind, recogniser } of DRIVERS) {
    if ((await recogniser()).onBroker) choices.push({ name: `Through the broker: ${kind}`, value: kind });
  }
  return choices;
}
