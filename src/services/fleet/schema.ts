import { DRIVERS } from '../../drivers/index.js';

/** Of fleet files and backups, which share one format. */
export const FLEET_VERSION = 1;
export const BACKUP_ENDING = '.backup.yaml';

const text = (description: string) => ({ description, type: 'string' });
const texts = (description: string) => ({ description, type: 'array', items: { type: 'string' } });
const keys = <Properties extends object>(properties: Properties, required: string[] = []) => ({
  type: 'object',
  properties,
  ...(required.length > 0 && { required }),
  additionalProperties: false,
});
const SECRET = { $ref: '#/definitions/secret' };
const NONE = { const: 'none' };

const REFERENCE_KEYS = {
  fromEnv: text('The name of an environment variable.'),
  fromFile: text('A file that holds the secret on one line, relative to this file.'),
};

export const BROKER_KEYS = {
  url: text('As in mqtt://user@host:1883, with no password.'),
  password: SECRET,
  caFile: text('A PEM file of the authorities to trust.'),
  certFile: text('A PEM file with the client certificate.'),
  keyFile: text("A PEM file with that certificate's key."),
  insecure: { description: 'Accept a certificate that cannot be verified.', type: 'boolean' },
};

export const LOGIN_KEYS = { username: text("The device's user on the broker."), password: SECRET };

export const CREDENTIAL_KEYS = {
  username: text("The user of the device's web server."),
  password: SECRET,
  key: SECRET,
  otaPassword: SECRET,
};

export const FIRMWARE_KEYS = {
  version: text("The version to run. By default the manifest's."),
  source: text('Where to get it: a manifest or an image (file or URL), a profile, or an ESPHome YAML file.'),
};

export const SHARED_KEYS = {
  broker: { $ref: '#/definitions/broker' },
  brokerLogin: {
    description: "How the device logs in to the broker, where that differs from espctl's own login.",
    anyOf: [NONE, keys(LOGIN_KEYS, ['username'])],
  },
  topicPrefix: text('What its topics start with.'),
  topicSuffix: text('What its topics end with.'),
  domainToken: text('muwerk: the topic that all devices listen on.'),
  outDomainToken: text('muwerk: what its own topics start with.'),
  credentials: { description: 'How espctl logs in to the device.', ...keys(CREDENTIAL_KEYS) },
  firmware: {
    description: 'A version, or a version and its source.',
    anyOf: [{ type: 'string' }, keys(FIRMWARE_KEYS)],
  },
  settings: { description: 'As `espctl config schema` describes them. Any value may be a secret.', type: 'object' },
};

export const DEVICE_KEYS = {
  kind: {
    description: 'The firmware family. A device with no address needs it.',
    enum: DRIVERS.map(({ kind }) => kind),
  },
  address: text('A host, host:port or URL.'),
  mac: text('Any other board at its address is refused.'),
  tags: texts('All of its tags.'),
  clientId: text('Its name on the broker.'),
  lights: texts('muwerk: lights that cannot be found.'),
  ...SHARED_KEYS,
  preferences: { description: 'What espctl was told about it, such as the wiring of its alarms.', type: 'object' },
};

export const FILE_KEYS = {
  $schema: text('Where an editor finds this schema.'),
  version: { description: 'The format of this file.', const: FLEET_VERSION },
  broker: SHARED_KEYS.broker,
  defaults: {
    description: 'By tag, or "all": what holds for those devices unless they say otherwise.',
    type: 'object',
    additionalProperties: keys(SHARED_KEYS),
  },
  devices: { description: 'By name.', type: 'object', additionalProperties: keys(DEVICE_KEYS) },
};

/** The reader takes its keys from the same tables. docs/fleet.schema.json is a copy of this. */
export const FLEET_SCHEMA = {
  $schema: 'http://json-schema.org/draft-07/schema#',
  title: 'espctl fleet file',
  ...keys(FILE_KEYS, ['version', 'devices']),
  definitions: {
    secret: { description: 'Where a secret is kept.', ...keys(REFERENCE_KEYS), minProperties: 1, maxProperties: 1 },
    broker: {
      description: 'A URL, or "none" to leave broker settings alone.',
      anyOf: [{ type: 'string' }, keys(BROKER_KEYS, ['url'])],
    },
  },
};
