import type { Selected } from '../../runtime/device-context.js';
import { runEach } from '../../runtime/runner.js';
import { addressLabel, type Choice, select } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { checkBrokers } from './broker.js';
import { type Check, hasFailed } from './check.js';
import { checkNode, checkSerial, checkToolchain } from './machine.js';
import { checkOnBroker } from './on-broker.js';
import { checkRegistry, checkStoredFiles } from './registry.js';
import { walkAddress, walkDevice } from './walk.js';

export interface DoctorOptions {
  /** A serial port to check in place of those that are found. */
  port?: string;
}

/**
 * Checks this machine and the brokers, and walks the way to each selected device. With none selected it walks nowhere,
 * and looks on the brokers for all. It changes nothing.
 */
export async function examine(session: Session, { port }: DoctorOptions = {}): Promise<Check[]> {
  const files = await checkStoredFiles(session.store);
  const isReadable = !hasFailed(files);
  const isSelective = (session.settings.devices ?? session.env.ESPCTL_DEVICE) !== undefined;
  const choices = isReadable && isSelective ? await select(session, {}) : undefined;
  // One after the other, so that starting Python does not count as a device's delay.
  const tools = [...(await checkSerial(port)), ...(await checkToolchain(session))];
  if (!isReadable) return [checkNode(), ...files, ...tools];

  const { devices } = session.store.registry;
  const brokers = await checkBrokers(session, choices ? [] : devices);
  const walks = await runEach(session, choices ?? [], (choice) => walk(session, choice));
  const onBroker = await checkOnBroker(session, choices ? walks.flatMap(({ found }) => found ?? []) : devices);
  const machine = [checkNode(), ...files, ...(await checkRegistry(session.store)), ...tools];
  return [...machine, ...brokers, ...walks.flatMap(({ checks }) => checks), ...onBroker];
}

async function walk(session: Session, choice: Choice): Promise<{ checks: Check[]; found?: Selected }> {
  const device = 'device' in choice ? choice.device.name : addressLabel(choice.address);
  const { checks, found } =
    'device' in choice
      ? { checks: await walkDevice(session, choice.device), found: choice.device }
      : await walkAddress(session, choice.address);
  return { checks: checks.map((check) => ({ ...check, device })), found };
}
