import { sleep } from '../../core/async.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { confirmed, type Plan, type Result } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import { ImprovClient, type WifiNetwork } from '../../protocols/improv/client.js';
import { SerialConsole } from '../../protocols/serial/console.js';
import { SerialLine } from '../../protocols/serial/line.js';
import { runTask } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { createTask } from '../../runtime/task.js';
import { choosePort } from '../serial/choose-port.js';
import { type AdoptChoice, askBoard, connectImprov, type ImprovBoard, type Joined, joinAndAdopt } from './join.js';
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
  return withBoard(session, options.port, async (board, signal) => {
    const login = given ?? (await askForLogin(board, password, signal));
    return {
      sends: [`join the WiFi network "${login.ssid}"`],
      perform: (signal) => joinAndAdopt(board, login, adopt, signal),
    };
  });
}

export function scanNetworks(session: Session, port: string | undefined): Promise<Result<{ networks: WifiNetwork[] }>> {
  return withBoard(session, port, async (board, signal) => confirmed({ networks: await scan(board, signal) }));
}

async function withBoard<T>(
  session: Session,
  named: string | undefined,
  plan: (board: ImprovBoard, signal: AbortSignal) => Promise<Plan<T>>,
): Promise<Result<T>> {
  const port = await choosePort(session, named);
  const task = createTask(session, port.path);
  return runTask(task, async (signal) => {
    const serial = new SerialConsole(port, await SerialLine.open(port.path));
    task.defer(() => serial.close());
    return plan(await connectImprov(serial, new ImprovClient(serial), task, signal), signal);
  });
}

/** ESPHome answers from its last scan, so its list is empty for the first seconds after a boot. */
async function scan(board: ImprovBoard, signal: AbortSignal): Promise<WifiNetwork[]> {
  board.task.progress('Scanning');
  for (let scans = 1; ; scans++) {
    const networks = await askBoard(board, signal, SCAN_MS, (signal) => board.improv.scan(signal), [
      'The board did not finish its scan.',
      'Name the network with --wifi.',
    ]);
    if (networks.length > 0 || scans === EMPTY_SCANS) return networks;
    await board.task.step(signal, NO_DEADLINE, (signal) => sleep(SCAN_AGAIN_MS, signal));
  }
}

async function askForLogin(board: ImprovBoard, password: string | undefined, signal: AbortSignal): Promise<WifiLogin> {
  const { task } = board;
  const seen = await scan(board, signal).catch((error: unknown) => {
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
