import { adoptOptions, DRIVERS } from '../../drivers/index.js';

/** Fleet files and backups share one format. */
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
export const OPTIONS = adoptOptions();
const optionKeys = (perDevice?: true): object =>
  Object.fromEntries(
    OPTIONS.filter((option) => option.perDevice === perDevice).map(({ name, description, multiple }) => [
      name,
      (multiple ? texts : text)(description),
    ]),
  );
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
  source: text('A manifest or an image (file or URL), a profile, or an ESPHome YAML file.'),
};

export const SHARED_KEYS = {
  broker: { $ref: '#/definitions/broker' },
  brokerLogin: {
    description: "How the device logs in to the broker, where that differs from espctl's own login.",
    anyOf: [NONE, keys(LOGIN_KEYS, ['username'])],
  },
  ...optionKeys(),
  credentials: { description: 'How espctl logs in to the device.', ...keys(CREDENTIAL_KEYS) },
  firmware: {
    description: 'A version, or a version and its source.',
    anyOf: [{ type: 'string' }, keys(FIRMWARE_KEYS)],
  },
  settings: { description: 'As `espctl config schema` describes them. Any value may be a secret.', type: 'object' },
};

export const DEVICE_KEYS = {
  kind: {
    description: 'The firmware family. Required for a device with no address.',
    enum: DRIVERS.map(({ kind }) => kind),
  },
  address: text('A host, host:port or URL.'),
  mac: text('Any other board at its address is refused.'),
  tags: texts('All of its tags.'),
  ...optionKeys(true),
  ...SHARED_KEYS,
  preferences: {
    description: 'What espctl stores about the device, such as the wiring of its alarms.',
    type: 'object',
  },
};

export const FILE_KEYS = {
  $schema: text('Where an editor finds this schema.'),
  version: { description: 'The format of this file.', const: FLEET_VERSION },
  broker: SHARED_KEYS.broker,
  defaults: {
    description: 'Defaults for the devices with a tag, or for "all".',
    type: 'object',
    additionalProperties: keys(SHARED_KEYS),
  },
  labels: { description: 'Proximity labels, by MAC.', type: 'object', additionalProperties: { type: 'string' } },
  devices: { description: 'By name.', type: 'object', additionalProperties: keys(DEVICE_KEYS) },
};

/** The reader uses the same key tables. docs/fleet.schema.json is a copy of this. */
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
