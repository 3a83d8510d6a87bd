import { EspctlError, toEspctlError } from '../../core/errors.js';
import { formatBytes } from '../../core/limits.js';
import { type Action, confirmed, hazard, type Report } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import { type BuildId, buildTimeIn } from '../../formats/crash-log.js';
import { digest, hex } from '../../formats/image/bytes.js';
import type { Chip } from '../../formats/image/chips.js';
import { ImprovClient } from '../../protocols/improv/client.js';
import type { Board } from '../../protocols/loader/board.js';
import { Loader } from '../../protocols/loader/loader.js';
import { SerialConsole } from '../../protocols/serial/console.js';
import { SerialLine } from '../../protocols/serial/line.js';
import type { Port } from '../../protocols/serial/ports.js';
import type { Task } from '../../runtime/task.js';
import { describeFrame } from '../crash/addr2line.js';
import { CrashDecoder } from '../crash/decoder.js';
import type { Elf } from '../crash/elf.js';
import { type AdoptChoice, connectImprov, type Joined, joinAndAdopt } from '../provision/join.js';
import type { WifiChoice, WifiLogin } from '../provision/wifi.js';
import { takeBackup } from './backup.js';
import { watchBoot } from './boot.js';
import type { Origin } from './origin.js';
import { type FlashPlan, type FlashWork, planFlash } from './plan.js';

export interface BoardOptions {
  baudRate: number;
  /** How long to listen for the firmware after the reset. */
  bootWaitMs?: number;
  wifi?: WifiChoice & { ssid: string };
  adopt?: AdoptChoice;
}

export interface Flashed extends Partial<Joined> {
  chip: Chip;
  mac: string | null;
  flashSize: number | null;
  baud: number;
  backup: string | null;
  erased: boolean;
  /** Each was verified against the MD5 that the chip calculated. */
  written: { name: string; offset: number; size: number; md5: string }[];
  booted: boolean | null;
}

type BoardJob = FlashWork & Omit<BoardOptions, 'wifi'> & { wifi?: WifiLogin; elf?: Elf };

const MOST_FRAMES = 8;
const BOOT_WAIT_MS = 5000;
const FIRST_BOOT_MS = 30_000;

/** Puts one board into its loader, and plans the write. If nothing is written, the board restarts its firmware. */
export async function flashBoard(task: Task, port: Port, job: BoardJob, signal: AbortSignal): Promise<Action<Flashed>> {
  task.progress('Connecting');
  const loader = new Loader(await SerialLine.open(port.path), port, job.baudRate, task.warn, task.lifetime());
  let hasLeft = false;
  task.defer(async () => {
    if (!hasLeft) await loader.leave().catch(() => {});
    await loader.line.close();
  });
  const board = await loader.connect();
  // From here on, each download and each exchange with the loader has its own deadline.
  const plan = await task.step(signal, NO_DEADLINE, (signal) => planFlash(job, loader, board, port, task, signal));
  if (plan.wiped.length > 0) task.warn(`This wipes stored settings (${plan.wiped.join(', ')}), such as WiFi.`);

  const facts = { chip: board.chip, mac: board.mac, flashSize: board.flashBytes ?? null };
  return {
    sends: describe(plan, job),
    effects: hazard(describeHazard(plan, board, port)),
    preview: facts,
    async perform(signal) {
      const written = await task.step(signal, NO_DEADLINE, () => transfer(loader, plan, task));
      const done = { ...facts, baud: loader.baudRate, backup: plan.backup?.path ?? null, erased: plan.erase, written };
      hasLeft = true;
      const wasReset = await loader.leave().catch(() => false);
      if (written.length === 0 && !job.wifi) return confirmed({ ...done, booted: null });
      const serial = new SerialConsole(port, loader.line);
      task.defer(() => serial.close());
      const { env } = task.session;
      const decoder = new CrashDecoder({ env, elf: job.elf, warn: task.warn, askBuild: async () => buildOf(plan) });
      const origin = plan.pieces.find((piece) => piece.origin)?.origin;
      return startUp(serial, decoder, wasReset, done, { ...job, origin }, task, signal).catch(
        failWith('The flash is written and verified.', true),
      );
    },
  };
}

function describe({ backup, erase, pieces }: FlashPlan, { wifi, adopt }: BoardJob): string[] {
  return [
    ...(backup ? [`read ${formatBytes(backup.size)} into ${backup.path}`] : []),
    ...(erase ? ['erase the whole flash'] : []),
    ...pieces.map(({ name, offset, bytes }) => `write ${name} (${formatBytes(bytes.length)}) at ${hex(offset)}`),
    ...(wifi ? [`join the WiFi network "${wifi.ssid}"${adopt ? ', and adopt the board' : ''}`] : []),
  ];
}

function buildOf({ pieces }: FlashPlan): BuildId {
  const app = pieces.find(({ image }) => image?.type === 'app' || image?.type === 'factory');
  const elfSha256 = app?.image?.elfSha256;
  return elfSha256 && /[^0]/.test(elfSha256) ? { elfSha256 } : { builtAt: app && buildTimeIn(app.bytes) };
}

function describeHazard({ erase, pieces, wiped }: FlashPlan, { chip, mac }: Board, { path }: Port): string | undefined {
  if (!erase && pieces.length === 0) return undefined;
  const loss = wiped.length > 0 ? ', and wipe its stored settings' : '';
  return `${erase ? 'erase' : 'reflash'} the ${chip}${mac ? ` ${mac}` : ''} on ${path}${loss}`;
}

async function transfer(loader: Loader, { backup, erase, pieces }: FlashPlan, task: Task): Promise<Flashed['written']> {
  if (backup)
    await takeBackup(loader, backup, task).catch(failWith('The backup failed, so nothing was written.', false));
  if (erase) {
    task.progress('Erasing');
    await loader.eraseAll();
  }
  const total = pieces.reduce((sum, { bytes }) => sum + bytes.length, 0);
  let before = 0;
  for (const { name, offset, bytes } of pieces) {
    await loader.write(offset, bytes, (done) => task.progress(`Writing ${name}`, (before + done) / total));
    before += bytes.length;
  }
  return pieces.map(({ name, offset, bytes }) => ({ name, offset, size: bytes.length, md5: digest('md5', bytes) }));
}

async function startUp(
  serial: SerialConsole,
  decoder: CrashDecoder,
  wasReset: boolean,
  done: Omit<Flashed, 'booted'>,
  { bootWaitMs, wifi, adopt, origin }: BoardJob & { origin?: Origin },
  task: Task,
  signal: AbortSignal,
): Promise<Report<Flashed>> {
  const improv = new ImprovClient(serial);
  task.progress(wasReset ? 'Waiting for the board to boot' : 'Press the reset button');
  const waitMs = bootWaitMs ?? (wifi ? FIRST_BOOT_MS : wasReset ? BOOT_WAIT_MS : 0);
  const verdict = await task.step(signal, NO_DEADLINE, (signal) =>
    watchBoot(serial, improv, decoder, waitMs, task, signal),
  );
  if (verdict.booted === false) {
    const frames = verdict.frames?.slice(0, MOST_FRAMES).map(describeFrame).join(', from ');
    const place = frames ? ` It crashed in ${frames}.` : '';
    throw new EspctlError('NOT_CONFIRMED', `The board does not boot: "${verdict.evidence}".${place}`, {
      hint: 'See its log with `espctl monitor --reset`. Check the offsets, the flash mode (dio) and the power supply.',
    });
  }
  if (wifi) {
    const board = await connectImprov(serial, improv, task, signal);
    const joined = await joinAndAdopt(board, wifi, adopt && { ...adopt, secrets: origin?.secrets }, signal);
    if (joined.data.adopted) await origin?.remember(joined.data.adopted.name, signal);
    return { ...joined, data: { ...done, booted: true, ...joined.data } };
  }
  const note = verdict.needsReset
    ? 'The board is still in boot mode, which USB cannot end after BOOT was pressed. Press its reset button.'
    : wasReset
      ? 'The board showed no sign of booting, which is normal for firmware without a log. Try `espctl monitor --reset`.'
      : 'This port cannot reset the board. Press its reset button to start the firmware.';
  return { ...confirmed({ ...done, booted: verdict.booted }), ...(!verdict.booted && { note }) };
}

/** Puts the state of the flash in front of an error's message. */
const failWith =
  (state: string, maybeApplied: boolean) =>
  (thrown: unknown): never => {
    const { code, message, hint } = toEspctlError(thrown);
    throw new EspctlError(code, `${state} ${message}`, { hint, maybeApplied });
  };
