import { Flags, type Interfaces } from '@oclif/core';
import { badInput, EspctlError } from '../../core/errors.js';
import { keepSecret } from '../../core/secrets.js';
import type { Qos } from '../../protocols/mqtt/broker.js';
import { type BrokerConfig, parseBrokerUrl } from '../../protocols/mqtt/url.js';
import { RecordWatcher } from '../../runtime/record-watcher.js';
import type { Session } from '../../runtime/session.js';
import type { Connection } from '../../services/mqtt/connection.js';
import { networkFlags, outputFlags, parsedFlag, timeoutFlag } from '../flags.js';
import { secretFileFlag, secretFrom } from '../secret-flags.js';

const helpGroup = 'CONNECTION';
const MQTT_TLS_PORT = 8883;
const VERSIONS: Record<string, 4 | 5> = { 5: 5, mqttv5: 5, 311: 4, '3.1.1': 4, mqttv311: 4 };

/** Hides a value from oclif, which would take `-m -r` for two flags. No real argument can hold a NUL. */
const SHIELD = '\0';
const FREE_TEXT_FLAGS = /^(-[mPtTui]|--(message|password|pw|topic|filter-out|username|id))$/;

/** Makes whatever follows a flag for free text its value, as it is for mosquitto's clients. */
export function shieldValues(argv: string[]): string[] {
  const shielded: string[] = [];
  for (const token of argv) shielded.push(FREE_TEXT_FLAGS.test(shielded.at(-1) ?? '') ? SHIELD + token : token);
  return shielded;
}

const unshielded = (text: string): string => text.replace(SHIELD, '');

/** A flag whose value {@link shieldValues} guards. */
export const textFlag = parsedFlag(unshielded, 'TEXT');

function parseChoice<T>(choices: Record<string, T>, names: string): (text: string) => T {
  return (text) => {
    if (Object.hasOwn(choices, text)) return choices[text] as T;
    throw badInput(`"${text}" is not ${names}.`);
  };
}

export const qosFlag = parsedFlag(parseChoice<Qos>({ 0: 0, 1: 1, 2: 2 }, '0, 1 or 2'), '0|1|2');

const fileFlag = Flags.custom({ helpValue: 'FILE', helpGroup });

/** How to reach the broker. The short flags and their long names are those of mosquitto's clients. */
export const connectionFlags = {
  broker: { ...networkFlags.broker, exclusive: ['host', 'port', 'url'] },
  timeout: { ...timeoutFlag, description: 'Deadline for connecting and for each acknowledgement: 5s.' },
  debug: { ...outputFlags.debug, char: 'd' as const },
  host: Flags.string({ char: 'h', description: "The broker's host.", helpValue: 'HOST', helpGroup }),
  port: Flags.integer({
    char: 'p',
    description: "The broker's port.",
    min: 1,
    max: 65_535,
    helpValue: 'PORT',
    helpGroup,
  }),
  url: Flags.string({
    char: 'L',
    description: 'Broker and topic in one: mqtt(s)://user:password@host:port/topic.',
    exclusive: ['host', 'port'],
    helpValue: 'URL',
    helpGroup,
  }),
  username: textFlag({ char: 'u', description: 'The user name.', helpValue: 'USER', helpGroup }),
  password: parsedFlag(
    (text) => keepSecret(unshielded(text)),
    'SECRET',
  )({
    char: 'P',
    aliases: ['pw'],
    description: 'The password. Other users can see it in the process list: prefer --password-file.',
    exclusive: ['password-file'],
    helpGroup,
  }),
  'password-file': { ...secretFileFlag('the password'), helpGroup },
  id: textFlag({ char: 'i', description: 'The client id: a random one by default.', helpValue: 'ID', helpGroup }),
  keepalive: Flags.integer({
    char: 'k',
    description: 'Seconds between keep-alive pings: 15 by default.',
    min: 0,
    max: 65_535,
    helpValue: 'SECONDS',
    helpGroup,
  }),
  'protocol-version': parsedFlag(
    parseChoice(VERSIONS, '5 or 311'),
    '5|311',
  )({
    char: 'V',
    description: 'Use this MQTT version only. By default 5 is tried, and then 3.1.1.',
    helpGroup,
  }),
  cafile: fileFlag({ aliases: ['ca-file'], description: "Trust this CA (PEM) in place of the system's." }),
  cert: fileFlag({ description: 'A client certificate (PEM).', dependsOn: ['key'] }),
  key: fileFlag({ description: "That certificate's private key (PEM).", dependsOn: ['cert'] }),
  insecure: Flags.boolean({
    description: "Do not check the name in the broker's certificate; without --cafile, nor who signed it.",
    helpGroup,
  }),
};

type ConnectionFlags = Partial<Interfaces.InferredFlags<typeof connectionFlags>>;

/** Splits `-L`. The topic is taken as it stands, since `#` and `?` are common in one. */
function splitUrl(url: string): { broker: string; topic?: string } {
  const [, broker = url, topic] = /^([a-z]+:\/\/[^/]*)\/(.*)$/is.exec(url) ?? [];
  return { broker, topic: topic || undefined };
}

/** The topics from the arguments, `-t` and `-L`. There must be one. */
export function topicsFrom(flags: ConnectionFlags, ...given: (string | string[] | undefined)[]): [string, ...string[]] {
  const inUrl = flags.url === undefined ? undefined : splitUrl(flags.url).topic;
  const [first, ...others] = [inUrl, ...given].flatMap((topics) => topics ?? []);
  if (first !== undefined) return [first, ...others];
  throw new EspctlError('USAGE', 'Say which topic.', { hint: 'Give it as an argument, or with -t.' });
}

/** The broker that mosquitto's flags name. As there, a TLS flag or port 8883 turns TLS on. */
function namedBroker({ host = 'localhost', port, url }: ConnectionFlags, wantsTls: boolean): BrokerConfig {
  if (host.includes('/') || host.trim() === '') {
    throw badInput('-h needs the name or address of a host.', 'For a URL, use --broker.');
  }
  const typed =
    url === undefined ? `mqtt://${host.replace(/^[\da-f]*:[\da-f]*:[\da-f:.]*$/i, '[$&]')}` : splitUrl(url).broker;
  const isTls = wantsTls || port === MQTT_TLS_PORT;
  const config = parseBrokerUrl(isTls ? typed.replace(/^(mqtt|ws):/i, '$1s:') : typed);
  return { ...config, port: port ?? config.port };
}

/**
 * Reads {@link connectionFlags}. With no broker named or set, a line in mosquitto's style (`usesTopicFlag`) means
 * localhost, as it does there.
 */
export async function connectionFrom(
  session: Session,
  flags: ConnectionFlags,
  usesTopicFlag: boolean,
): Promise<Connection> {
  const given = await secretFrom(flags.password, flags['password-file'], session.signal);
  const records = new RecordWatcher(session);
  const resolve = (): BrokerConfig => brokerFrom(session, flags, usesTopicFlag, given);
  const reread = (): BrokerConfig => {
    records.refresh();
    return resolve();
  };
  const options = { clientId: flags.id, version: flags['protocol-version'], keepAliveSeconds: flags.keepalive, reread };
  return { broker: resolve(), ...options };
}

function brokerFrom(session: Session, flags: ConnectionFlags, usesTopicFlag: boolean, given?: string): BrokerConfig {
  const { cafile: caFile, cert: certFile, key: keyFile, insecure } = flags;
  const tls = { ...(caFile && { caFile }), ...(certFile && { certFile, keyFile }), ...(insecure && { insecure }) };
  const wantsTls = caFile !== undefined || certFile !== undefined;
  const isNamed = (flags.host ?? flags.port ?? flags.url) !== undefined || (usesTopicFlag && !session.brokers.choose());
  const base = isNamed ? namedBroker(flags, wantsTls) : session.brokers.require();
  if (wantsTls && (base.scheme === 'mqtt' || base.scheme === 'ws')) {
    throw badInput(`A certificate was given, but ${base.scheme}:// does not use TLS.`, `Write ${base.scheme}s://.`);
  }
  const username = flags.username ?? base.username;
  const password = given ?? (username === base.username ? base.password : undefined);
  const broker = session.brokers.complete({ ...base, username, password, tls: { ...base.tls, ...tls } });
  if (broker.password !== undefined && broker.username === undefined) {
    throw badInput('A password was given without a user name.', 'Add -u USER.');
  }
  return broker;
}
