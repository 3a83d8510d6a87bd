import type { Selected } from '../../runtime/device-context.js';
import { runEach } from '../../runtime/runner.js';
import { addressLabel, type Choice, select } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { checkBrokers } from './broker.js';
import { type Check, hasFailed } from './check.js';
import { checkAddress, checkDevice } from './connection.js';
import { checkFaults } from './faults.js';
import { checkNode, checkSerial, checkToolchain } from './machine.js';
import { checkOnBroker } from './on-broker.js';
import { checkRegistry, checkStoredFiles } from './registry.js';

/**
 * Checks this machine, the brokers and the connection to each selected device. With no selection it asks all devices
 * for their faults, and runs the broker checks for them. It changes nothing.
 */
export async function examine(session: Session, serialPort?: string): Promise<Check[]> {
  const files = await checkStoredFiles(session.store);
  const isReadable = !hasFailed(files);
  const isSelective =
    (session.settings.devices ?? session.settings.excluded ?? session.env.ESPCTL_DEVICE) !== undefined;
  const choices = isReadable && isSelective ? await select(session, {}) : undefined;
  // One after the other, so that starting Python does not count as a device's delay.
  const tools = [...(await checkSerial(serialPort)), ...(await checkToolchain(session))];
  if (!isReadable) return [checkNode(), ...files, ...tools];

  const { devices } = session.store.registry;
  const brokers = await checkBrokers(session, choices ? [] : devices);
  const results = await runEach(session, choices ?? [], (choice) => checkChoice(session, choice));
  const faults = choices ? [] : await checkFaults(session, devices);
  const onBroker = await checkOnBroker(session, choices ? results.flatMap(({ found }) => found ?? []) : devices);
  const machine = [checkNode(), ...files, ...(await checkRegistry(session.store)), ...tools];
  return [...machine, ...brokers, ...results.flatMap(({ checks }) => checks), ...faults, ...onBroker];
}

async function checkChoice(session: Session, choice: Choice): Promise<{ checks: Check[]; found?: Selected }> {
  const device = 'device' in choice ? choice.device.name : addressLabel(choice.address);
  const { checks, found } =
    'device' in choice
      ? { checks: await checkDevice(session, choice.device), found: choice.device }
      : await checkAddress(session, choice.address);
  return { checks: checks.map((check) => ({ ...check, device })), found };
}
