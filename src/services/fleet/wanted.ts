import type { Device, Identity } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import type { JsonObject } from '../../core/json.js';
import { MASK } from '../../core/secrets.js';
import { adoptOptionsOf, driverOf } from '../../drivers/index.js';
import { type BrokerConfig, formatBrokerUrl, isSameBroker, parseBrokerUrl } from '../../protocols/mqtt/url.js';
import type { Adoption, WantedState } from '../adopt/adoption.js';
import { type ShownChange, showChange } from '../config/change.js';
import { diffSettings } from '../config/merge.js';
import { defined } from './declaration.js';
import { addressOf } from './match.js';
import { missingSecret } from './references.js';
import { canSetBroker, declaredSecrets, type Target } from './target.js';

/** The broker with the device's own login. Another user never gets espctl's password. */
function brokerForDevice({ probe, declaration: { brokerLogin } }: Target): BrokerConfig {
  const { brokers, store } = probe.session;
  const ours = probe.brokerConfig ?? brokers.require();
  if (brokerLogin === undefined) return ours;
  const theirs = { ...ours, username: brokerLogin?.username };
  const known = theirs.username === ours.username ? ours.password : store.brokerPassword(formatBrokerUrl(theirs));
  return { ...theirs, password: brokerLogin?.password?.value ?? known };
}

/** Translates a declaration into the state that adoption brings about. */
export async function wantedState(target: Target, identity: Identity): Promise<WantedState> {
  const { declaration, probe } = target;
  const { name, tags, preferences, replaces, options } = declaration;
  const secrets = declaredSecrets(declaration);
  const record = { name, tags, preferences, replaces, secrets, broker: target.broker, known: target.known ?? null };
  if (!(await canSetBroker(target, identity))) return record;
  // Only the file may lock an open device, not a password that happens to be in the environment.
  const password = declaration.credentials.password && probe.secrets.password;
  const namesTopics = Object.keys(defined(options)).some(
    (name) => name in (driverOf(identity.kind).options ?? {}) || name === 'clientId',
  );
  if (declaration.broker === null || (!declaration.broker && !namesTopics)) return { ...record, setup: { password } };

  const broker = brokerForDevice(target);
  const mqtt = {
    broker,
    options,
    move: declaration.broker !== undefined,
    isRequested: declaration.broker !== undefined,
    route: formatBrokerUrl(target.broker ?? broker),
    connect: (signal: AbortSignal) => probe.session.brokers.connect(broker, signal),
  };
  if (broker.username === undefined || broker.password) return { ...record, setup: { password, mqtt } };
  const secret = (declaration.brokerLogin ?? declaration.broker)?.password;
  const { code, message, hint } = missingSecret(`the broker password of "${broker.username}"`, secret);
  const brokerBlockedBy = new EspctlError(code, `The broker settings were not changed: ${message}`, { hint });
  return { ...record, setup: { password, mqtt }, brokerBlockedBy };
}

/** Whatever login the device has on its broker, espctl connects with its own. */
export function withOurLogin({ broker }: Target, identity: Identity): Identity {
  const { mqtt } = identity.routes;
  if (!mqtt || !broker || !isSameBroker(parseBrokerUrl(mqtt.broker), broker)) return identity;
  return { ...identity, routes: { ...identity.routes, mqtt: { ...mqtt, broker: formatBrokerUrl(broker) } } };
}

/** The differences in the parts of a record that a fleet file can declare. */
export async function recordChanges(target: Target, { device, old, wanted }: Adoption): Promise<ShownChange[]> {
  if (!old) return [{ key: 'adopted', from: false, to: true }];
  // Where espctl can set the broker, the driver compares the device itself.
  const comparesBroker = !(await canSetBroker(target, device));
  const declarable = (record: Device): JsonObject => {
    const { name, kind, mac, tags, preferences } = record;
    const onBroker = comparesBroker && { broker: record.routes.mqtt?.broker, ...adoptOptionsOf(record) };
    const address = addressOf(record) && record.address;
    return defined({ name, kind, address, mac, tags: tags.toSorted(), preferences, ...onBroker });
  };
  const stored: JsonObject = { ...target.probe.session.store.secretsOf(old) };
  const secrets = Object.entries(wanted.secrets ?? {}).filter(([name, value]) => stored[name] !== value);
  return [
    ...diffSettings(declarable(old), declarable(device)).map(showChange),
    ...secrets.map(([name]) => defined({ key: `credentials.${name}`, from: stored[name] && MASK, to: MASK })),
  ];
}
