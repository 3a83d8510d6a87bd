import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { COMMAND_KEYS } from '../../src/drivers/capabilities/ventilation-commands.js';
import { METRICS } from '../../src/drivers/capabilities/ventilation-metrics.js';
import { firmwareFolder, listProfiles } from '../../src/services/firmware/profiles.js';
import { BUILD_TIMEOUT_MS, type Firmware, hasEsphome, startFirmware } from '../support/firmware.js';
import { startMosquitto } from '../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../support/peers.js';
import { scratchFile } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { about, expectKept, type Fact } from './ledger.js';

function matchesInComponents(ending: string, pattern: RegExp) {
  const files = readdirSync(firmwareFolder('components'), { recursive: true, encoding: 'utf8' });
  return files
    .filter((file) => file.endsWith(ending) && !file.startsWith('mock_'))
    .flatMap((file) => {
      const matches = [...readFileSync(firmwareFolder('components', file), 'utf8').matchAll(pattern)];
      return matches.map(([, found]) => ({ file: file.replaceAll('\\', '/'), found }));
    });
}

test('build options, and the YAML keys of our components', () => {
  const profiles = listProfiles().flatMap(({ name, chips, options }) =>
    about(`profile ${name}`, [
      ...chips.map((chip) => `--chip ${chip}`),
      ...options.map(
        (option) =>
          `--set ${option.name}, by default ${option.default === null ? 'by the chip' : `"${option.default}"`}`,
      ),
    ]),
  );
  const keys = matchesInComponents('.py', /cv\.(?:Required|Optional|SplitDefault)\(\s*CONF_(\w+)/g);
  expectKept('firmware-options', [
    ...profiles,
    ...keys.map(
      ({ file, found }): Fact => [`component ${file.replace(/(\/__init__)?\.py$/, '')}`, found.toLowerCase()],
    ),
  ]);
});

function* fieldsOf(value: unknown, path: string): Generator<string> {
  yield path;
  if (typeof value !== 'object' || value === null) return;
  for (const [key, child] of Object.entries(value)) {
    if (!key.endsWith('Schema')) yield* fieldsOf(child, Array.isArray(value) ? `${path}[]` : `${path}.${key}`);
  }
}

function* keysOf(schema, path: string): Generator<string> {
  for (const type of [schema.type ?? []].flat()) yield `${path}: ${type}`;
  for (const choice of schema.enum ?? []) yield `${path} takes ${choice}`;
  if (schema.items) yield* keysOf(schema.items, `${path}[]`);
  for (const [name, part] of Object.entries(schema.properties ?? {})) yield* keysOf(part, `${path}.${name}`);
}

/** What it subscribes to, and what it publishes on connecting and when asked. */
async function topicsOf(firmware: Firmware) {
  const log = scratchFile('subscriptions.log', '');
  const mosquitto = await startMosquitto({
    config: ['log_dest stderr', `log_dest file ${log}`, 'log_type information', 'log_type subscribe'],
  });
  const spy = await mosquitto.spy();
  await firmware.useBroker(mosquitto.port, { clientId: 'ID' });
  await spy.heard('stat/ID/adopt');
  await spy.publish('ID/led/light/unitbrightness/get', '');
  // Its answer comes after everything that came of the above.
  await spy.publish('cmnd/ID', '{"requestId":"1"}');
  const answer = JSON.parse(await spy.heard('stat/ID/result'));
  const { topics } = await firmware.get('/api/mqtt');
  const published = spy.messages.filter(({ topic }) => !/^(ID|cmnd)\/|\/log$/.test(topic));
  const subscriptions = readFileSync(log, 'utf8').replaceAll(firmware.mac.replaceAll(':', '').toLowerCase(), 'MAC');
  return [
    ...[...subscriptions.matchAll(/: ID \d (\S+)$/gm)].map(([, filter]) => `subscribes to ${filter}`),
    ...[...published.map(({ topic }) => topic), topics.status, topics.telemetry].map(
      (topic) => `publishes on ${topic}`,
    ),
    ...fieldsOf(answer, 'result'),
  ];
}

/** Tries each path that the source names. Some of them restart the device. */
async function* routesOf(firmware: Firmware) {
  const bootId = async () => (await firmware.get('/api/adopt').catch(() => undefined))?.espctl.bootId;
  for (const path of new Set(matchesInComponents('.cpp', /"(\/api\/\w+)"/g).map(({ found }) => found))) {
    const before = await bootId();
    for (const method of ['GET', 'POST']) {
      const { status } = await firmware.request(path, { method });
      if (status !== 404) yield `${method} ${path}`;
      if (method === 'POST' && status === 204) await until(async () => ((await bootId()) ?? before) !== before);
    }
  }
}

describe.runIf(hasEsphome() && hasPeers('mosquitto') && hasNamespace())(
  'running',
  { timeout: BUILD_TIMEOUT_MS },
  () => {
    test('the routes that every profile has', async () => {
      const routes = [];
      for await (const route of routesOf(await startFirmware('minimal'))) routes.push(route);
      expectKept('firmware-routes', about('every profile', routes));
    });

    test.each(listProfiles().map(({ name }) => name))('the documents and topics of %s', async (profile) => {
      const firmware = await startFirmware(profile);
      const adopt = await firmware.get('/api/adopt');
      const topics = await topicsOf(firmware);
      expect(topics).toContain('subscribes to cmnd/ID');
      const levels = [
        ...Object.keys(METRICS).map((name) => `publishes on comfoair/${name}`),
        ...COMMAND_KEYS.map((key) => `takes comfoair/commands/${key}`),
      ];
      expectKept(`firmware-${profile}`, [
        ...about('documents', [...fieldsOf(adopt, 'adopt'), ...fieldsOf(await firmware.get('/api/state'), 'state')]),
        ...about('schemas', [...keysOf(adopt.configSchema, 'config'), ...keysOf(adopt.commandSchema, 'command')]),
        ...about('topics', [...topics, ...(profile === 'ventilation' ? levels : [])]),
      ]);
    });
  },
);
