import { sleep } from '../../core/async.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { confirmed, type Plan, type Result } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import { ImprovClient, type WifiNetwork } from '../../protocols/improv/client.js';
import { SerialConsole } from '../../protocols/serial/console.js';
import { SerialLine } from '../../protocols/serial/line.js';
import { runTask } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { createTask, type Task } from '../../runtime/task.js';
import { choosePort } from '../serial/choose-port.js';
import { type AdoptChoice, answerOf, type Greeted, greet, type Joined, joinAndAdopt } from './join.js';
import { checkWifi, pickNetwork, type WifiChoice, type WifiLogin } from './wifi.js';

export interface ProvisionOptions extends WifiChoice {
  port?: string;
  adopt?: AdoptChoice;
}

const SCAN_MS = 20_000;
const EMPTY_SCANS = 10;
const SCAN_AGAIN_MS = 1000;

/** Sets a board's WiFi over Improv serial, and adopts it. Without a network's name the user picks from a scan. */
export async function provision(session: Session, options: ProvisionOptions): Promise<Result<Joined>> {
  const { ssid, password, adopt } = options;
  if (ssid === undefined && !session.ui.prompter) throw noNetwork();
  const given = ssid === undefined ? undefined : await checkWifi(session, { ssid, password });
  return withBoard(session, options.port, async (board, task, signal) => {
    const login = given ?? (await askForLogin(board, password, task, signal));
    return {
      sends: [`join the WiFi network "${login.ssid}"`],
      perform: (signal) => joinAndAdopt(board, login, adopt, task, signal),
    };
  });
}

export function scanNetworks(session: Session, port: string | undefined): Promise<Result<{ networks: WifiNetwork[] }>> {
  return withBoard(session, port, async (board, task, signal) =>
    confirmed({ networks: await scan(board, task, signal) }),
  );
}

async function withBoard<T>(
  session: Session,
  named: string | undefined,
  plan: (board: Greeted, task: Task, signal: AbortSignal) => Promise<Plan<T>>,
): Promise<Result<T>> {
  const port = await choosePort(session, named);
  const task = createTask(session, port.path);
  return runTask(task, async (signal) => {
    const serial = new SerialConsole(port, await SerialLine.open(port.path));
    task.defer(() => serial.close());
    return plan(await greet(serial, new ImprovClient(serial), task, signal), task, signal);
  });
}

/** ESPHome answers from its last scan, so its list is empty for the first seconds after a boot. */
async function scan(board: Greeted, task: Task, signal: AbortSignal): Promise<WifiNetwork[]> {
  task.progress('Scanning');
  for (let scans = 1; ; scans++) {
    const networks = await scanOnce(board, task, signal);
    if (networks.length > 0 || scans === EMPTY_SCANS) return networks;
    await task.step(signal, NO_DEADLINE, () => sleep(SCAN_AGAIN_MS, task.session.signal));
  }
}

function scanOnce({ serial, improv }: Greeted, task: Task, signal: AbortSignal): Promise<WifiNetwork[]> {
  task.need(signal, SCAN_MS);
  return answerOf(serial, improv.scan(signal), 'The board did not finish its scan.', 'Name the network with --wifi.');
}

async function askForLogin(
  board: Greeted,
  password: string | undefined,
  task: Task,
  signal: AbortSignal,
): Promise<WifiLogin> {
  const seen = await scan(board, task, signal).catch((error: unknown) => {
    if (hasCode(error, 'UNSUPPORTED')) return [];
    throw error;
  });
  const picked = await task.ask(signal, (prompter) => pickNetwork(prompter, seen));
  if (!picked) throw noNetwork();
  return task.step(signal, NO_DEADLINE, () => checkWifi(task.session, { password, ...picked }));
}

function noNetwork(): EspctlError {
  return new EspctlError('USAGE', 'No network was named.', {
    hint: 'Give --wifi SSID. --scan lists what the board sees.',
  });
}
