import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { runJob } from '../../../src/runtime/runner.js';
import { readEdits } from '../../../src/services/config/edits.js';
import { setSettings } from '../../../src/services/config/settings.js';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { scratchFile } from '../../support/scratch.js';
import { KEYS } from '../../support/terminal.js';
import { never } from '../../support/wait.js';
import { adoptedBoard, sessionIn, startBoard } from './support.js';

const STORED = { brightness: 10, inputs: [{ index: 6, invert: true }], cutShort: 'kept' };

it('sets one entry, keeps the rest, and reads it back', async () => {
  const { board, espctl, posts } = await adoptedBoard({ config: STORED });
  const set = (...flags: string[]) => espctl.json('config', 'set', 'inputs[index=3].type=button', ...flags);
  expect((await set('--dry-run')).result.data.changes).toEqual([{ key: 'inputs[index=3].type', to: 'button' }]);
  expect(posts()).toEqual([]);
  expect((await set()).result.outcome).toBe('confirmed');
  expect(board.config).toEqual({ ...STORED, inputs: [...STORED.inputs, { index: 3, type: 'button' }] });
  expect((await set()).result.outcome).toBe('unchanged');
  expect((await espctl('config', 'set', 'brightness=dim')).code).toBe(2);
  expect((await espctl('config', 'set', '--unset', 'brigthness')).stderr).toContain('Did you mean "brightness"?');
  expect(posts()).toHaveLength(1);
  expect((await espctl('config', 'get', 'inputs[index=3].type')).stdout).toBe('button\n');
  expect((await espctl.json('config', 'get', 'label')).result.data).toEqual({ key: 'label', value: null });
});

it('names the only member of a group on stderr, and keeps stdout as for one device', async () => {
  const { espctl } = await adoptedBoard({ config: STORED });
  const named = `${espctl.devices()[0].name}:\n`;
  expect(await espctl('config', 'get', 'brightness', '-d', 'all')).toMatchObject({ stdout: '10\n', stderr: named });
  const whole = await espctl('config', 'get', '-d', 'all');
  expect([JSON.parse(whole.stdout), whole.stderr]).toEqual([STORED, named]);
  expect((await espctl('config', 'get', 'brightness')).stderr).toBe('');
});

it('refuses what the schema allows and the device would not do as asked', async () => {
  const config = { inputs: [{ index: 3, type: 'button' }, { index: 6 }] };
  const { espctl, posts } = await adoptedBoard({ config });
  const causes = {
    'inputs[index=3].index=6': 'inputs[index=6] would appear twice',
    'inputs=[{"index":9},{"index":9}]': 'inputs[index=9] would appear twice',
    'inputs=[]': "--unset 'inputs'",
    'outputs[index=1].timerSeconds=65536': 'at most 65535',
    'hassDiscoveryTopicPrefix=5': 'must be text',
  };
  const runs = await Promise.all(Object.keys(causes).map((word) => espctl('config', 'set', word, '--force')));
  expect(runs).toMatchObject(
    Object.values(causes).map((cause) => ({ code: 2, stderr: expect.stringContaining(cause) })),
  );
  expect(posts()).toEqual([]);
});

it('takes back what `config get` printed, and erases the rest only with --replace --yes', async () => {
  const config = { ...STORED, label: 'Küche\nsüd' };
  const { board, espctl } = await adoptedBoard({ config });
  const saved = scratchFile('hall.json', Buffer.from(`\uFEFF${(await espctl('config', 'get')).stdout}`, 'utf16le'));
  board.config = { cutShort: 'kept', units: 'c' };
  expect((await espctl('config', 'set', '--file', saved, '--replace')).code).toBe(2);
  expect((await espctl('config', 'set', '--file', saved, '--replace', '--yes')).stdout).toContain(
    'units: "c" → (not set)',
  );
  expect(board.config).toEqual(config);
});

it('keeps every other key and entry through any run of `config set` calls and restarts', async () => {
  const { board, espctl } = await adoptedBoard();
  const session = sessionIn(espctl, { timeoutMs: 60_000 });
  const field = fc.oneof(
    fc.tuple(fc.constant('type'), fc.constantFrom('button', 'switch')),
    fc.tuple(fc.constant('invert'), fc.boolean()),
  );
  const call = fc.record({ index: fc.integer({ min: 0, max: 4 }), field, label: fc.string(), asJson: fc.boolean() });
  const run = async (calls) => {
    board.config = structuredClone(STORED);
    const model = structuredClone(STORED);
    for (const {
      index,
      field: [name, value],
      label,
      asJson,
    } of calls) {
      let word = asJson ? JSON.stringify({ label }) : `label=${label}`;
      if (index === 0) model.label = label;
      else {
        word = asJson
          ? JSON.stringify({ inputs: [{ index, [name]: value }] })
          : `inputs[index=${index}].${name}=${value}`;
        if (!model.inputs.some((entry) => entry.index === index)) model.inputs.push({ index });
        model.inputs.find((entry) => entry.index === index)[name] = value;
      }
      expect(await setSettings(session, await readEdits({ words: [word] }, never), {})).toMatchObject([{ ok: true }]);
    }
    const booted = new Promise((configure) => (board.firmware = { configure }));
    await board.stop();
    await board.start();
    expect(await booted).toEqual(model);
  };
  await fc.assert(fc.asyncProperty(fc.array(call, { maxLength: 8 }), run), { seed: 3, numRuns: 20 });
});

it('loses nothing when several runs set at once', async () => {
  const { board, espctl } = await adoptedBoard();
  const set = (index: number) => espctl('config', 'set', `inputs[index=${index}].invert=true`, '--timeout', '60s');
  expect(await Promise.all([1, 2, 3, 4].map(set))).toMatchObject(Array(4).fill({ code: 0, stderr: '' }));
  expect(board.config.inputs.map(({ index }) => index).sort()).toEqual([1, 2, 3, 4]);
});

it('fails when the device does not keep the settings, and never builds on a reply that is broken', async () => {
  const { board, espctl, posts } = await adoptedBoard({ config: STORED });
  const failure = async () => (await espctl.json('config', 'set', 'brightness=1')).result.error.code;
  board.routes.set('GET /config', () => ({ status: 200, body: '{"brightness":10,"inpu' }));
  expect([await failure(), posts()]).toEqual(['BAD_REPLY', []]);
  board.routes.set('GET /config', () => ({ status: 200, body: STORED }));
  expect(await failure()).toBe('NOT_CONFIRMED');
  board.routes.set('POST /config', () => ({ status: 500, body: 'Internal Server Error' }));
  expect(await failure()).toBe('REFUSED');
});

it('says when the smoke detector will ignore an entry that its schema allows', async () => {
  const { board, espctl } = await adoptedBoard();
  board.payload.firmware = { name: 'OXRS-BMD-SmokeDetector-ESP32-FW', version: '3.13.1' };
  await espctl('adopt', board.address);
  const { stdout } = await espctl('config', 'set', 'inputs[index=3].invert=true', 'inputs[index=4].invert=true');
  expect(stdout).toContain('The device ignores inputs[index=4]:');
});

it('shows no secret among the settings unless asked', async () => {
  const { board, espctl } = await adoptedBoard({ config: { apiToken: 'old-s3cret' } });
  const runs = [
    await espctl.json('config', 'set', 'apiToken=new-s3cret', '--debug'),
    await espctl('config', 'get', '--debug'),
  ];
  expect(board.config).toEqual({ apiToken: 'new-s3cret' });
  expect(runs.map(({ stdout, stderr }) => stdout + stderr).join() + espctl.stored('history.jsonl')).not.toContain(
    's3cret',
  );
  expect((await espctl('config', 'get', 'apiToken', '--show-secrets')).stdout).toBe('new-s3cret\n');
});

it('prints the schema as JSON when piped, and as keys at a terminal', async () => {
  const { board, espctl } = await adoptedBoard();
  expect((await espctl('config', 'schema', '--commands')).json).toEqual(
    JSON.parse(JSON.stringify(board.payload.commandSchema)),
  );
  expect((await espctl.atTerminal('config', 'schema').finished()).text).toMatch(
    /inputs\[index=N\].type.*one of button/,
  );
  board.payload.configSchema.properties = {};
  expect((await espctl.atTerminal('config', 'schema').finished()).text).toContain('The schema has no keys.');
});

it('edits at a terminal, and keeps what changed on the device meanwhile', async () => {
  const { board, espctl } = await adoptedBoard({ config: STORED });
  expect((await espctl('config', 'edit')).code).toBe(2);
  const terminal = espctl.atTerminal('config', 'edit');
  const { up, down, enter } = KEYS;
  await terminal.answer('Brightness: 10', enter);
  await terminal.answer('Enter keeps 10', `500${enter}`);
  await terminal.answer('not 500', `\x7f${enter}`);
  await terminal.answer('Brightness: 50', down + enter);
  await terminal.answer('Add an entry', down + enter);
  await terminal.answer('1 to 48', `3${enter}`);
  await terminal.answer('Remove this entry', down + enter);
  await terminal.answer('contact', down + enter);
  await terminal.answer('Remove this entry', up + up + enter);
  await terminal.answer('Add an entry', up + enter);
  board.config = { ...STORED, label: 'meanwhile' };
  await terminal.answer('Inputs: 2 entries', up + up + enter);
  expect(await terminal.finished()).toMatchObject({ code: 0, text: expect.stringContaining('brightness: 10 → 50') });
  const inputs = [...STORED.inputs, { index: 3, type: 'contact' }];
  expect(board.config).toEqual({ ...STORED, brightness: 50, inputs, label: 'meanwhile' });
});

it('applies settings at adoption, and records nothing when they are wrong', async () => {
  const [board, espctl] = [await startBoard({ config: STORED }), newEspctl()];
  const adopt = (text: string) => espctl.json('adopt', board.address, '--config', scratchFile('a.yaml', text));
  expect([(await adopt('brightness: 500')).code, espctl.devices()]).toEqual([2, []]);
  expect((await adopt('brightness: 50')).result).toMatchObject({ outcome: 'confirmed', data: { kind: 'oxrs' } });
  expect(board.config).toEqual({ ...STORED, brightness: 50 });
  expect((await adopt('brightness: 50')).result.outcome).toBe('unchanged');
});

describe.runIf(hasPeers('mosquitto'))('with a broker', () => {
  async function onBroker() {
    const mosquitto = await startMosquitto();
    const mqtt = { broker: '127.0.0.1', port: mosquitto.port, clientId: 'hall' };
    return { mosquitto, mqtt, ...(await adoptedBoard({ mqtt }, '--broker', mosquitto.url)) };
  }

  it('warns of a retained message that would override the change, and works without the broker', async () => {
    const { mosquitto, espctl } = await onBroker();
    await (await mosquitto.spy()).publish('conf/hall', '{"brightness":5}', true);
    expect(await espctl('config', 'set', 'label=a')).toMatchObject({ code: 0, stderr: '' });
    expect((await espctl('config', 'set', 'brightness=50')).stderr).toMatch(
      /conf\/hall overrides brightness.*mqtt clear/,
    );
    expect((await espctl('config', 'set', '--unset', 'brightness')).stderr).toContain('conf/hall overrides brightness');
    await mosquitto.stop();
    expect(await espctl('config', 'set', 'label=b')).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('Could not look'),
    });
  });

  it('tells a device that is known only through the broker from one that is not', async () => {
    const { mosquitto } = await onBroker();
    const espctl = newEspctl({ ESPCTL_BROKER: mosquitto.url });
    await espctl('adopt', 'hall', '--kind', 'oxrs');
    expect(await espctl('config', 'set', 'label=a')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('needs HTTP'),
    });
    expect((await espctl('config', 'schema')).json.properties).toHaveProperty('inputs');
    const fleet = 'version: 1\ndefaults: {all: {settings: {label: a}}}\ndevices: {hall: {}}\n';
    expect((await espctl.fed(fleet, 'fleet', 'plan', '-')).stderr).toContain(
      'hall: The default settings were not compared',
    );
  });

  it('fails when the device logs that it skipped an entry', async () => {
    const { board, espctl } = await onBroker();
    const logging = setInterval(() => board.config && board.publish('log', '[smok] invalid index'), 5);
    const { code, stderr } = await espctl('config', 'set', 'inputs[index=4].invert=true').finally(() =>
      clearInterval(logging),
    );
    expect([code, stderr]).toEqual([1, expect.stringContaining('skipped some of them: "[smok] invalid index"')]);
  });

  it('reads and restores the broker settings, but never without their password', async () => {
    const { board, espctl, mqtt } = await onBroker();
    const restore = (change: object) =>
      runJob(sessionIn(espctl), {
        capability: 'config',
        plan: async ({ broker }, _context, signal) =>
          broker.replace({ ...(await broker.read(signal)), ...change }, await broker.read(signal)),
      });
    expect(await restore({ username: 'ann' })).toMatchObject([{ error: { code: 'AUTH_REQUIRED' } }]);
    expect(await restore({ topicPrefix: 'home' })).toMatchObject([{ outcome: 'confirmed' }]);
    expect(board.mqtt).toEqual({ ...mqtt, topicPrefix: 'home' });
    expect(espctl.devices()[0].facts.topicPrefix).toBe('home');
  });
});
