import type { Address } from '../../core/address.js';
import type { AdoptedDevice, Device, DeviceSecrets } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import { adoptOptionsOf, driverOf } from '../../drivers/index.js';
import { addressLabel, matchAll, withoutExcluded } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { type Declaration, SECRET_NAMES } from './declaration.js';
import { addressOf, createMatcher } from './match.js';
import { createTarget, inspect } from './target.js';

/** The one board that `--device` names: adopted, or at an address, which may be the one that the dead board had. */
function chooseSpare(session: Session, dead: Device | undefined): { record?: Device; address?: Address } {
  const { devices } = session.store.registry;
  const [choice, ...others] = withoutExcluded(session, matchAll(devices, session.settings.devices ?? []), devices);
  if (!choice || others.length > 0) {
    throw new EspctlError('USAGE', '--replace needs exactly one new device.', {
      hint: 'Give its name or address, as in: espctl fleet restore backups --replace hall -d 192.168.1.5',
    });
  }
  if ('address' in choice) return choice;
  return { record: choice.device === dead ? undefined : choice.device, address: addressOf(choice.device) };
}

/** Two boards with one client id disconnect each other from the broker, so the old one must be gone. */
async function checkDead(
  session: Session,
  backup: Declaration,
  dead: AdoptedDevice | undefined,
  spareAt?: Address,
): Promise<void> {
  const address = (dead && addressOf(dead)) ?? backup.address;
  if (address && spareAt && addressLabel(address) === addressLabel(spareAt)) return;
  const target = createTarget(session, { ...backup, address }, dead);
  const isAlive = await target.probe
    .run((signal) => inspect(target, signal))
    .then(
      ({ identity }) => address !== undefined || identity.mac === backup.mac,
      () => false,
    );
  if (!isAlive) return;
  throw new EspctlError('UNSAFE', `${backup.name} still answers, and two boards cannot share its topics.`, {
    hint: 'Switch it off first, or add --force.',
  });
}

/** The new board keeps its own secrets, and otherwise inherits those of the old one. */
function credentialsFor(
  { credentials }: Declaration,
  own: DeviceSecrets,
  inherited: DeviceSecrets,
): Declaration['credentials'] {
  const secrets = SECRET_NAMES.flatMap((name) => {
    const secret = credentials[name];
    return secret ? [[name, { ...secret, value: own[name] ?? secret.value ?? inherited[name] }]] : [];
  });
  return { username: own.username ?? credentials.username, ...Object.fromEntries(secrets) };
}

/** Returns a declaration that puts the backup of a dead board onto the selected one. */
export async function declareReplacement(session: Session, backup: Declaration, force = false): Promise<Declaration> {
  const dead = createMatcher(session, [backup]).recordOf(backup);
  const isReplacedAlready = dead !== undefined && backup.mac !== undefined && dead.mac !== backup.mac;
  const { record, address } = chooseSpare(session, isReplacedAlready ? undefined : dead);
  if (!force && !(record && record === dead))
    await checkDead(session, { ...backup, mac: dead?.mac ?? backup.mac }, dead, address);
  const secretsOf = (device: Device | undefined): DeviceSecrets => (device ? session.store.secretsOf(device) : {});
  // Where espctl cannot set the topics, the new board keeps its own.
  const canSetTopics =
    backup.hasOwnSettings && (!backup.kind || (await driverOf(backup.kind).recogniser()).configureBroker);
  const topics = canSetTopics ? {} : { options: record ? adoptOptionsOf(record) : {}, broker: undefined };
  return {
    ...backup,
    ...topics,
    kind: record?.kind,
    address,
    mac: record?.mac ?? undefined,
    tags: dead?.tags ?? backup.tags,
    credentials: credentialsFor(
      backup,
      { ...secretsOf(record), ...(address?.password && { password: address.password }) },
      secretsOf(dead),
    ),
    isReplacement: true,
    replaces: dead === record ? undefined : dead,
  };
}
