import { badInput, EspctlError } from '../../core/errors.js';
import { listed } from '../../core/text.js';
import { describePort, listPorts, type Port, resolvedPath } from '../../protocols/serial/ports.js';
import type { Session } from '../../runtime/session.js';
import type { Choice, Prompter } from '../../runtime/ui.js';

/** The ports that the user named, else the ones that they pick. A port is never guessed: it may be a Zigbee stick. */
export async function choosePorts(session: Session, named: readonly string[]): Promise<Port[]> {
  if (named.length > 0) return describeNamed(named);
  return pickPorts(session, await listPorts(), (prompter, choices) => prompter.chooseMany('Which ports?', choices));
}

export async function choosePort(session: Session, named: string | undefined): Promise<Port> {
  const pickOne = async (prompter: Prompter, choices: Choice<Port>[]) => [
    await prompter.choose('Which port?', choices),
  ];
  const [port] = await (named === undefined ? pickPorts(session, await listPorts(), pickOne) : describeNamed([named]));
  return port as Port;
}

function describeNamed(paths: readonly string[]): Promise<Port[]> {
  if (paths.some((path) => path.trim() === '')) throw badInput('--port is empty.', 'Is a shell variable unset?');
  const distinct = new Map(paths.map((path) => [resolvedPath(path), path]));
  return Promise.all([...distinct.values()].map(describePort));
}

/** Returns at least one port that the user has confirmed. */
export async function pickPorts(
  session: Pick<Session, 'ask'>,
  present: readonly Port[],
  pickFromSeveral: (prompter: Prompter, choices: Choice<Port>[]) => Promise<Port[]>,
): Promise<Port[]> {
  const usb = present.filter(({ usbId }) => usbId !== null);
  const choices = usb.map((port) => ({ name: `${port.path} (${port.description ?? port.usbId})`, value: port }));
  const [first] = choices;
  if (!first) {
    throw new EspctlError('NO_DEVICE', 'No USB serial port was found.', {
      hint: 'Plug the board in with a cable that carries data, or name its port with --port.',
    });
  }
  const picked = await session.ask(async (prompter) => {
    if (choices.length > 1) return pickFromSeveral(prompter, choices);
    return (await prompter.confirm(`Use ${first.name}?`, first.value.likelyEsp)) ? usb : [];
  });
  if (picked?.length) return picked;
  throw new EspctlError('NO_DEVICE', 'No port was chosen.', {
    hint: `Name one with --port. Found: ${listed(choices.map(({ name }) => name))}.`,
  });
}
