import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { parseDocument } from '../../../src/formats/document.js';
import { formatFleet } from '../../../src/services/fleet/format.js';
import { readFleet } from '../../../src/services/fleet/read.js';
import { referenceTo } from '../../../src/services/fleet/references.js';
import { FLEET_SCHEMA } from '../../../src/services/fleet/schema.js';
import { newEspctl } from '../../support/cli.js';
import { sessionIn } from '../settings/support.js';
import { fleetFile } from './support.js';

const session = sessionIn(newEspctl({ PW: 'from-the-environment' }));
const read = async (text: string | Buffer) =>
  (await readFleet(session, fleetFile(text))).devices.map(({ references, settings, ...device }) => device);

const CLEAN = `version: 1
defaults:
  all:
    topicPrefix: home
  lights:
    firmware: 1.10
devices:
  hall:
    address: 127.0.0.1:81
    mac: 02:00:00:00:1E:10
    tags: [lights, up]
    clientId: 001e10
    credentials:
      password: {fromEnv: PW}
`;

test('ids and versions stay text, and defaults reach a device by its tags', async () => {
  expect(await read(CLEAN)).toMatchObject([
    {
      name: 'hall',
      options: { clientId: '001e10', topicPrefix: 'home' },
      firmware: { version: '1.10' },
      credentials: { password: { value: 'from-the-environment' } },
    },
  ]);
  expect((await read(CLEAN.replace('001e10', '123456')))[0].options.clientId).toBe('123456');
});

test.each([
  ['a BOM and CRLF', `\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le')],
  ['tabs, a title and empty lines', `# Our house\n\n${CLEAN.replaceAll('  ', '\t').replaceAll('\n', '\n\n')}`],
  ['keys in another case', CLEAN.replace('devices', 'Devices').replace('mac', 'MAC').replace('clientId', 'client_id')],
  ['tags as text', CLEAN.replace('[lights, up]', 'lights; up')],
  ['defaults under a selector', CLEAN.replace('  lights:', '  tag:Lights:')],
  ['a MAC with dashes', CLEAN.replace('02:00:00:00:1E:10', '02-00-00-00-1e-10')],
])('a file with %s reads as the clean one', async (_, text) => {
  expect(await read(text)).toEqual(await read(CLEAN));
});

test.each([
  ['a mistyped key', CLEAN.replace('address', 'adress'), 'line 9, column 5: "adress" is not a key'],
  ['a bad MAC', CLEAN.replace('1E:10', '1E'), 'line 10, column 5: "02:00:00:00:1E" is not a MAC'],
  ['a password', CLEAN.replace('{fromEnv: PW}', 'hunter22'), 'line 14, column 7: A secret does not belong'],
  ['a password in a URL', `${CLEAN}broker: mqtt://u:hunter22@127.0.0.1\n`, 'line 15, column 1: A password does not'],
  ['a secret setting', `${CLEAN}    settings: {apiToken: hunter22}\n`, 'line 15, column 16: A secret does not'],
  ['twin names', `${CLEAN}  HALL: {}\n`, 'line 15, column 3: HALL has the same name as hall'],
  ['twin client ids', `${CLEAN}  shed: {clientId: 001e10}\n`, 'shed has the same client id as hall'],
  [
    'twin client ids under two prefixes',
    `${CLEAN}  shed: {clientId: 001e10, topicPrefix: yard}\nbroker: mqtt://127.0.0.1\n`,
    'shed has the same client id as hall',
  ],
  ['a list of devices', 'version: 1\ndevices:\n  - name: hall\n', 'line 2, column 1: "devices" must be a set'],
  ['no version', CLEAN.replace('version: 1\n', ''), 'The file has no "version"'],
  ['a later format', 'version: 2\nsites: {}\n', 'is for a newer espctl'],
])('%s is refused, and no secret is shown', async (_, text, words) => {
  const { message } = await read(text).catch((error) => error);
  expect(message).toContain(words);
  expect(message).not.toContain('hunter22');
});

test('any text that is exported reads back the same, also in a YAML 1.1 reader, and cannot steer a terminal', async () => {
  const tricky = fc.constantFrom(
    '001e10',
    '1.10',
    'off',
    'e10',
    'tRue',
    '~',
    '12:30',
    'a\nb',
    '\u001b[2J\u009b\u202e',
    '',
  );
  await fc.assert(
    fc.asyncProperty(fc.oneof(tricky, fc.string({ unit: 'binary' }), fc.string()), async (value) => {
      const entry = { clientId: value, settings: { list: [value], [`k${value}`]: value } };
      const text = formatFleet('Title', [{ name: '007', entry }]);
      const expected = { version: 1, devices: { '007': entry } };
      expect((await parseDocument(text, 'fleet.yaml')).value).toEqual(expected);
      expect(parse(text, { version: '1.1' })).toEqual(expected);
      expect(text.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
    }),
    { seed: 8, numRuns: 200 },
  );
});

test('names that look alike get variables of their own, which a shell can set', () => {
  const variables = ['a-b', 'a b', 'a_b', 'küche'].map((name) => referenceTo(name, 'password').fromEnv);
  expect(new Set(variables).size).toBe(4);
  for (const variable of variables) expect(variable).toMatch(/^\w+$/);
});

test('the published schema is current, and the example in the docs is a valid file', async () => {
  expect(JSON.parse(readFileSync('docs/fleet.schema.json', 'utf8'))).toEqual(FLEET_SCHEMA);
  const [, example] = /```yaml\n(.*?)```/s.exec(readFileSync('docs/fleet.md', 'utf8'));
  const { Ajv } = await import('ajv');
  const validate = new Ajv().compile(FLEET_SCHEMA);
  expect([validate(parse(example)), validate.errors]).toEqual([true, null]);
  expect(validate({ version: 1, devices: { hall: { adress: 'x' } } })).toBe(false);
  expect((await read(example)).map(({ name }) => name)).toEqual(['hall', 'shelf', 'garage', 'porch']);
});
