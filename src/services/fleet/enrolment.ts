import type { Device, Identity } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import type { Action } from '../../core/outcome.js';
import { MASK } from '../../core/secrets.js';
import { adoptOptionsOf } from '../../drivers/adopt-options.js';
import type { AdoptOptions } from '../../drivers/driver.js';
import { driverOf } from '../../drivers/index.js';
import { type BrokerConfig, formatBrokerUrl } from '../../protocols/mqtt/url.js';
import { locked } from '../../store/device-lock.js';
import type { ShownChange } from '../config/change.js';
import type { Part } from './part.js';
import { missingSecret } from './references.js';
import type { Visit } from './visit.js';

const TOPIC_NAMES = ['clientId', 'topicPrefix', 'topicSuffix'] as const;

/** The broker as the device should have it. Another user never gets the password of espctl's own. */
function brokerFor({ brokerConfig: ours, declaration: { brokerLogin }, session }: Visit): BrokerConfig | undefined {
  if (!ours || brokerLogin === undefined) return ours;
  const theirs = { ...ours, username: brokerLogin?.username };
  const known =
    theirs.username === ours.username ? ours.password : session.store.brokerPassword(formatBrokerUrl(theirs));
  return { ...theirs, password: brokerLogin?.password?.value ?? known };
}

function brokerChanges(visit: Visit, device: Identity, broker: BrokerConfig): ShownChange[] {
  const now = adoptOptionsOf(device);
  const url = formatBrokerUrl(visit.declaredBroker ?? broker);
  const changes = [
    { key: 'broker', from: device.routes.mqtt?.broker, to: url },
    ...TOPIC_NAMES.map((key) => ({ key, from: now[key], to: visit.options[key] ?? now[key] })),
  ].filter(({ from, to }) => (from ?? '') !== (to ?? ''));
  return changes.length > 0
    ? changes
    : [{ key: 'brokerLogin', from: 'another, or not connected', to: broker.username ?? 'none' }];
}

function passwordError({ declaration }: Visit, username: string): EspctlError {
  const secret = (declaration.brokerLogin ?? declaration.broker)?.password;
  const { code, message, hint } = missingSecret(`the broker password of "${username}"`, secret);
  return new EspctlError(code, `Its broker settings were left as they are: ${message}`, { hint });
}

/** Plans what adoption would change on the device: its own password, its broker and its topics. */
export async function planEnrolment(visit: Visit, device: Device, signal: AbortSignal): Promise<Part[]> {
  const { configureBroker } = await driverOf(device.kind).recogniser();
  if (!configureBroker || !visit.address) return [];
  const { declaration } = visit;
  const planWith = (options: AdoptOptions): Promise<Action<Identity> | undefined> => {
    Object.assign(visit.options, options);
    return configureBroker(device, visit, signal);
  };
  const partOf = (action: Action<Identity>, changes: ShownChange[]): Part => ({
    ...action,
    changes,
    async perform(signal) {
      const report = await locked(visit, device, action).perform(signal);
      const { routes, facts } = visit.withOurLogin(report.data);
      Object.assign(device, { routes, facts });
      return report;
    },
  });

  let locking = await planWith({ noBroker: true });
  if (locking && !declaration.credentials.password) {
    // Only the file may lock an open device, not a password that happens to be in the environment.
    delete visit.secrets.password;
    locking = undefined;
  }
  const lockChanges = locking ? [{ key: 'password', to: MASK }] : [];
  const lockOnly = locking ? [partOf(locking, lockChanges)] : [];
  const namesTopics = TOPIC_NAMES.some((name) => declaration.options[name] !== undefined);
  if (declaration.broker === null || (!declaration.broker && !namesTopics)) return lockOnly;

  const broker = brokerFor(visit) ?? visit.session.brokers.require();
  const lacksPassword = broker.username !== undefined && broker.password === undefined;
  // With a stand-in the driver can still say whether anything differs. Such a plan is never performed.
  visit.brokerToGive = lacksPassword ? { ...broker, password: MASK } : broker;
  const joining = await planWith({ noBroker: false, move: declaration.broker !== undefined });
  if (!joining || joining.sends.length === locking?.sends.length) return lockOnly;
  const changes = brokerChanges(visit, device, broker);
  if (!lacksPassword) return [partOf(joining, [...lockChanges, ...changes])];
  return [...lockOnly, { changes, sends: [], blockedBy: passwordError(visit, broker.username ?? '') }];
}
