import { sleep } from '../../core/async.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { confirmed, type Result, type Step } from '../../core/outcome.js';
import { ImprovClient, type WifiNetwork } from '../../protocols/improv/client.js';
import { SerialConsole } from '../../protocols/serial/console.js';
import { SerialLine } from '../../protocols/serial/line.js';
import { runTask } from '../run/runner.js';
import { Task } from '../run/task.js';
import { choosePort } from '../serial/choose-port.js';
import type { Session } from '../session.js';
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
  return withBoard(session, options.port, async (board, task) => {
    const login = given ?? (await askForLogin(board, password, task));
    return {
      sends: [`join the WiFi network "${login.ssid}"`],
      perform: () => joinAndAdopt(board, login, adopt, task),
    };
  });
}

export function scanNetworks(session: Session, port: string | undefined): Promise<Result<{ networks: WifiNetwork[] }>> {
  return withBoard(session, port, async (board, task) => confirmed({ networks: await scan(board, task) }));
}

async function withBoard<T>(
  session: Session,
  named: string | undefined,
  plan: (board: Greeted, task: Task) => Promise<Step<T>>,
): Promise<Result<T>> {
  const port = await choosePort(session, named);
  const task = new Task(session, port.path);
  return runTask(task, async () => {
    const serial = new SerialConsole(port, await SerialLine.open(port.path));
    task.defer(() => serial.close());
    return plan(await greet(serial, new ImprovClient(serial), task), task);
  });
}

/** ESPHome answers from its last scan, so its list is empty for the first seconds after a boot. */
async function scan(board: Greeted, task: Task): Promise<WifiNetwork[]> {
  task.progress('Scanning');
  for (let scans = 1; ; scans++) {
    const networks = await scanOnce(board, task);
    if (networks.length > 0 || scans === EMPTY_SCANS) return networks;
    await task.paused(() => sleep(SCAN_AGAIN_MS, task.session.signal));
  }
}

function scanOnce({ serial, improv }: Greeted, task: Task): Promise<WifiNetwork[]> {
  task.need(SCAN_MS);
  return answerOf(
    serial,
    improv.scan(task.signal),
    'The board did not finish its scan.',
    'Name the network with --wifi.',
  );
}

async function askForLogin(board: Greeted, password: string | undefined, task: Task): Promise<WifiLogin> {
  const seen = await scan(board, task).catch((error: unknown) => {
    if (hasCode(error, 'UNSUPPORTED')) return [];
    throw error;
  });
  const picked = await task.ask((prompter) => pickNetwork(prompter, seen));
  if (!picked) throw noNetwork();
  return task.paused(() => checkWifi(task.session, { password, ...picked }));
}

function noNetwork(): EspctlError {
  return new EspctlError('USAGE', 'No network was named.', {
    hint: 'Give --wifi SSID. --scan lists what the board sees.',
  });
}
