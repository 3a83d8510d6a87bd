import { execFile } from 'node:child_process';
import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { promisify } from 'node:util';
import { openingError } from '../../protocols/serial/faults.js';
import { listPorts } from '../../protocols/serial/ports.js';
import type { Session } from '../../runtime/session.js';
import { findPython, installation, pinnedEsphome } from '../firmware/toolchain.js';
import { attempt, type Check, failure, passed, skipped, warning } from './check.js';

const OLDEST_NODE = 20;
/** Python takes seconds to start ESPHome on a Raspberry Pi. */
const TOOL_MS = 30_000;

export function checkNode(version = process.versions.node): Check {
  const message = `Node ${version} on ${process.platform} ${process.arch}.`;
  if (Number.parseInt(version, 10) >= OLDEST_NODE) return passed('node', message);
  return failure('node', message, `espctl needs Node ${OLDEST_NODE} or later.`);
}

/** Checks permissions without opening a port, because that resets most boards. */
export async function checkSerial(named: string | undefined): Promise<Check[]> {
  const isLoaded = await import('serialport').then(Boolean, () => false);
  if (!isLoaded) {
    const hint = 'Install espctl again on this machine. Only flash, provision and monitor need it.';
    return [warning('serial', 'The serial driver cannot be loaded.', hint)];
  }
  const checks = await attempt('serial', async () => {
    if (named !== undefined) return checkAccess(named, true);
    const ports = (await listPorts()).filter(({ usbId }) => usbId !== null);
    return ports.map(({ path, likelyEsp }) => checkAccess(path, likelyEsp));
  });
  return checks.length > 0 ? checks : [skipped('serial', 'No USB serial port is plugged in.')];
}

function checkAccess(path: string, isWanted: boolean): Check {
  if (process.platform === 'win32') return passed('serial', `${path} needs no permission on Windows.`);
  try {
    accessSync(path, constants.R_OK | constants.W_OK);
  } catch (error) {
    const { code, message, hint } = openingError(error, path);
    return { ...(isWanted ? failure : warning)('serial', message, hint), code };
  }
  if (statSync(path).isCharacterDevice()) return passed('serial', `${path} is readable and writable.`);
  return failure('serial', `${path} is not a serial port.`, '`espctl ports` lists them.');
}

/** Installs nothing. */
export async function checkToolchain(session: Session): Promise<Check[]> {
  const esphome = attempt('toolchain', () => checkEsphome(session), 'warning');
  return (await Promise.all([esphome, checkCompiler(session)])).flat();
}

async function checkEsphome(session: Session): Promise<Check> {
  const { env } = session;
  const pinned = pinnedEsphome();
  if (env.ESPCTL_ESPHOME) {
    const subject = `ESPCTL_ESPHOME (${env.ESPCTL_ESPHOME})`;
    const version = await esphomeVersion(session, env.ESPCTL_ESPHOME);
    const hint = `Unset it, and espctl installs ESPHome ${pinned} for itself.`;
    if (version === undefined) return failure('toolchain', `${subject} does not run ESPHome.`, hint);
    if (version === pinned) return passed('toolchain', `${subject} is ESPHome ${version}.`);
    return warning('toolchain', `${subject} is ESPHome ${version}, and the firmware is made for ${pinned}.`, hint);
  }
  const { folder, python, marker } = installation(env);
  if (!existsSync(marker) || !existsSync(python)) {
    return passed('toolchain', `The first firmware build installs ESPHome ${pinned}, with ${await findPython(env)}.`);
  }
  const version = await esphomeVersion(session, python, '-m', 'esphome');
  if (version !== undefined) return passed('toolchain', `ESPHome ${version} is installed in ${folder}.`);
  return failure(
    'toolchain',
    `The ESPHome in ${folder} does not run.`,
    'Remove that folder. The next build reinstalls it.',
  );
}

async function checkCompiler(session: Session): Promise<Check> {
  const [version] = (await outputOf(session, 'g++', '--version'))?.split('\n') ?? [];
  if (version) return passed('toolchain', `\`firmware run\` compiles with ${version.trim()}.`);
  return skipped('toolchain', 'There is no g++, which only `firmware run` needs.');
}

async function esphomeVersion(session: Session, program: string, ...args: string[]): Promise<string | undefined> {
  return /^Version: (\S+)/m.exec((await outputOf(session, program, ...args, 'version')) ?? '')?.[1];
}

/** Returns undefined for a program that is missing, fails or hangs. */
async function outputOf({ env, signal }: Session, program: string, ...args: string[]): Promise<string | undefined> {
  const ended = await promisify(execFile)(program, args, { env, signal, timeout: TOOL_MS }).catch(() => undefined);
  signal.throwIfAborted();
  return ended?.stdout;
}
