import { createHash } from 'node:crypto';
import { request as httpRequest } from 'node:http';
import { pipeline } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { relay } from '../../../src/demo/esphome/entities.js';
import { ERAS, VirtualWebNode } from '../../../src/demo/esphome/web-node.js';
import { webNameOf } from '../../../src/drivers/esphome/web/paths.js';
import { newEspctl } from '../../support/cli.js';
import { afterFile } from '../../support/scratch.js';
import { httpServer } from '../../support/servers.js';
import { servicesOf } from './support.js';

async function startNode(changes = {}) {
  const node = Object.assign(await new VirtualWebNode().start(), changes);
  afterFile(() => node.stop());
  const [posts, guard] = [[], node.intercept];
  node.intercept = (request, response) => {
    if (request.method === 'POST') posts.push(request.url);
    return guard(request, response);
  };
  return Object.assign(node, { posts });
}

async function adopted(changes = {}) {
  const [node, espctl] = [await startNode(changes), newEspctl()];
  expect((await espctl.json('adopt', node.address)).result).toMatchObject({
    data: { kind: 'esphome', name: 'garage' },
  });
  node.posts.length = 0;
  return { node, espctl, services: servicesOf(espctl, { yes: true }) };
}

/** An entity whose one action brings it to a given state. */
const scripted = (domain: string, state: object, action: string, after: object, detail = {}) => ({
  domain,
  name: 'It',
  state,
  detail,
  actions: { [action]: () => after },
});

describe.concurrent('the web server', () => {
  test('names with spaces, +, % and accents work in every era, also after an update into it', async () => {
    const { node, services } = await adopted({ era: '2025.12' });
    const alarm = scripted('alarm_control_panel', {}, 'arm_home', { state: 'ARMED_HOME' });
    node.entities.push(relay('Café 100% + more'), alarm);
    for (const era of Object.keys(ERAS)) {
      node.era = era;
      alarm.state.state = 'DISARMED';
      const results = await Promise.all([services.set('Café 100% + more', 'toggle'), services.set('It', 'arm_home')]);
      expect(results).toMatchObject([{ outcome: 'confirmed' }, { outcome: 'confirmed' }]);
    }
    expect(node.posts).toContain('/switch/caf__100____more/turn_on');
    expect(node.posts).toContain('/switch/Caf%C3%A9%20100%25%20%2B%20more/turn_on');
  });

  test.for(Object.keys(ERAS))('release %s is adopted, and its light switched', async (era) => {
    const { espctl } = await adopted({ era });
    expect((await espctl.json('light', 'on')).result).toMatchObject({ outcome: 'confirmed', data: { state: 'on' } });
  });

  test('a switch that never reports is sent off although it shows off', async () => {
    const heater = scripted('switch', { state: 'OFF' }, 'turn_off', {});
    const { node, services } = await adopted({ entities: [heater] });
    expect((await services.set('It', 'off')).outcome).toBe('sent');
    expect(node.posts).toEqual(['/switch/It/turn_off']);
  });

  test('two nodes behind one reverse proxy are told apart by their paths', async () => {
    const nodes = { a: await startNode({ title: 'Attic' }), b: await startNode({ title: 'Barn' }) };
    const proxy = await httpServer((request, response) => {
      const [, folder, path] = /^\/esp\/([ab])(\/.*)/.exec(request.url) ?? [];
      if (!folder) return response.writeHead(404).end();
      const { method, headers } = request;
      const upstream = httpRequest(`http://${nodes[folder].address}${path}`, { method, headers }, (reply) =>
        pipeline(reply, response.writeHead(reply.statusCode, reply.headers), () => {}),
      );
      pipeline(request, upstream, () => {});
    });
    const espctl = newEspctl();
    for (const path of ['a/', 'b/index.html']) expect((await espctl('adopt', `${proxy.url}/esp/${path}`)).code).toBe(0);
    expect((await espctl.json('light', 'on', '-d', 'attic')).result.outcome).toBe('confirmed');
    const lightPosts = ({ posts }) => posts.filter((path) => path.startsWith('/light/'));
    expect([nodes.a, nodes.b].map((node) => lightPosts(node).length)).toEqual([1, 0]);
  });

  test.for([
    ['an empty ping', 'event: ping\r\ndata: \r\n\r\n'],
    ['a log line', 'event: log\r\ndata: [D][wifi:1]: up\r\n\r\n'],
    ['a state', 'event: state\r\ndata: {"id":"number/It","value":"1"}\r\n\r\n'],
  ])('%s before the greeting is skipped', async ([, early]) => {
    const intercept = (request, response) => {
      if (request.url !== '/events') return false;
      const write = response.write.bind(response);
      response.write = (text) => {
        response.write = write;
        return write(early + text);
      };
      return false;
    };
    const number = scripted('number', { value: '1' }, 'set', {}, { min_value: 0, max_value: 5 });
    const { services } = await adopted({ intercept, entities: [number] });
    expect((await services.get('It')).data.accepts.value).toMatchObject({ max: 5 });
  });

  test('a renamed entity and a sub-device are read afresh', async () => {
    const { node, espctl, services } = await adopted();
    node.entities[0].name = 'Bench';
    node.entities.push(relay('Heater', 'Upstairs'), relay('Heater', 'Downstairs'));
    expect((await espctl.json('light', 'on')).result.data.light).toBe('Bench');
    expect((await services.set('Downstairs/Heater', 'on')).outcome).toBe('confirmed');
    expect(node.posts.at(-1)).toBe('/switch/Downstairs/Heater/turn_on');
    expect((await services.get('WiFi Signal %')).data).toMatchObject({ value: 78, unit: '%' });
    expect((await espctl('entity', 'get', 'Température')).stdout).toBe('18.4\n');
  });

  const idle = { current_operation: 'IDLE' };
  const climate = {
    modes: ['OFF', 'HEAT'],
    min_temp: '10.0',
    max_temp: '30.0',
    step: 0.100000001,
    custom_presets: ['Party'],
  };
  const DOMAINS = [
    [
      scripted('number', { value: '1.0' }, 'set', { value: '2.5' }, { min_value: '0', max_value: '5', step: '0.5' }),
      ['2.5'],
      'set?value=2.5',
    ],
    [
      scripted('select', { value: 'a' }, 'set', { value: 'b+c' }, { option: ['a', 'b+c'] }),
      ['b+c'],
      'set?option=b%2Bc',
    ],
    [scripted('text', { value: '' }, 'set', { value: 'x&y=#' }), ['x&y=#'], 'set?value=x%26y%3D%23'],
    [
      scripted('cover', { value: 0, position: 0, tilt: 0, ...idle }, 'set', { value: 0.4, position: 0.4, tilt: 0.1 }),
      ['40', 'tilt=10'],
      'set?position=0.4&tilt=0.1',
    ],
    [scripted('valve', { value: 0, ...idle }, 'open', { current_operation: 'OPENING' }), ['toggle'], 'open'],
    [
      scripted('fan', { state: 'OFF', speed_level: 1, speed_count: 3, oscillation: false }, 'turn_on', {
        state: 'ON',
        speed_level: 3,
        oscillation: true,
      }),
      ['3', 'oscillating=on'],
      'turn_on?speed_level=3&oscillation=on',
    ],
    [scripted('lock', { state: 'LOCKED' }, 'unlock', { state: 'UNLOCKED' }), ['unlock'], 'unlock'],
    [
      scripted(
        'climate',
        { mode: 'OFF', target_temperature: '20.0' },
        'set',
        { mode: 'HEAT', target_temperature: '21.5', custom_preset: 'Party' },
        climate,
      ),
      ['heat', '21.5', 'preset=party'],
      'set?mode=HEAT&target_temperature=21.5&preset=Party',
    ],
    [
      scripted(
        'water_heater',
        { state: 'OFF', away: false },
        'set',
        { state: 'ECO', away: true },
        { modes: ['OFF', 'ECO'] },
      ),
      ['eco', 'away=on'],
      'set?mode=ECO&away=on',
    ],
    [
      scripted('alarm_control_panel', { state: 'TRIGGERED' }, 'disarm', { state: 'DISARMED' }),
      ['disarm', 'code=0042'],
      'disarm?code=0042',
    ],
    [scripted('date', { value: '2026-01-01' }, 'set', { value: '2027-02-03' }), ['2027-02-03'], 'set?value=2027-02-03'],
    [scripted('time', { value: '00:00:00' }, 'set', { value: '07:30:00' }), ['7:30'], 'set?value=07%3A30%3A00'],
    [
      scripted('datetime', { value: '' }, 'set', { value: '2027-02-03 07:30:00' }),
      ['2027-02-03 07:30'],
      'set?value=2027-02-03%2007%3A30%3A00',
    ],
    [
      scripted(
        'update',
        { value: '2', state: 'UPDATE AVAILABLE' },
        'install',
        { state: 'INSTALLING' },
        { current_version: '1' },
      ),
      ['install'],
      'install',
    ],
  ];

  test('every domain is set by its own action, and read back', async () => {
    const { node, services } = await adopted({ entities: DOMAINS.map(([entity]) => entity) });
    const results = await Promise.all(DOMAINS.map(([{ domain }, words]) => services.set(`${domain}/It`, ...words)));
    expect(results.map(({ outcome, error }) => error ?? outcome)).toEqual(DOMAINS.map(() => 'confirmed'));
    expect(node.posts.sort()).toEqual(DOMAINS.map(([{ domain }, , request]) => `/${domain}/It/${request}`).sort());
  });

  test('a 200 confirms nothing, and a password, which cannot be read back, is only sent', async () => {
    const password = scripted('text', { value: '', state: '********' }, 'set', {});
    const { services } = await adopted({ entities: [scripted('switch', { state: 'OFF' }, 'turn_on', {}), password] });
    expect((await services.with({ timeoutMs: 2500 }).set('switch/It', 'on')).error.code).toBe('NOT_CONFIRMED');
    expect((await services.set('text/It', 'hush-hush')).outcome).toBe('sent');
  });

  test('a light takes bytes and whole seconds, and what the route would drop is refused', async () => {
    const { node, services } = await adopted();
    const set = (change) => services.light('Workbench', change);
    const look = { brightness: 1, color: { r: 255, g: 0, b: 128 } };
    expect(await set({ ...look, transitionMs: 2000 })).toMatchObject({ outcome: 'confirmed', data: look });
    expect((await set({ effect: 'pulse' })).data.effect).toBe('Pulse');
    expect((await set({ brightness: 0 })).data).toMatchObject({ state: 'off', effect: 'none' });
    const refusals = await Promise.all([
      set({ transitionMs: 400 }),
      set({ flashMs: 1500 }),
      set({ state: 'off', flashMs: 1000 }),
    ]);
    expect(refusals.map(({ error }) => error.code)).toEqual(['UNSUPPORTED', 'UNSUPPORTED', 'UNSUPPORTED']);
    expect((await services.features('Workbench')).data.fields).not.toContain('colorBrightness');
    expect(node.posts.map((url) => url.replace('/light/Workbench/', ''))).toEqual([
      'turn_on?brightness=3&r=255&g=0&b=128&transition=2',
      'turn_on?effect=Pulse',
      'turn_off',
    ]);
  });

  const RED = { r: 255, g: 0, b: 0 };
  const asRed = { state: 'ON', color_mode: 'rgb', brightness: 255, color: RED };

  test('a light that has had no mode since its boot takes a colour', async () => {
    const { services } = await adopted({
      entities: [scripted('light', { state: 'OFF', color: {} }, 'turn_on', asRed)],
    });
    expect(await services.light('It', { color: RED })).toMatchObject({ outcome: 'confirmed', data: { color: RED } });
  });

  test('a mode that the light is not in is tried only when it is named', async () => {
    const white = { state: 'ON', color_mode: 'color_temp', brightness: 255, color_temp: 370, color: {} };
    const { node, services } = await adopted({ entities: [scripted('light', white, 'turn_on', asRed)] });
    expect((await services.light('It', { color: RED })).error.hint).toContain('--color-mode rgb');
    expect((await services.light('It', { colorMode: 'rgb' })).error.code).toBe('UNSUPPORTED');
    expect((await services.light('It', { color: RED, colorMode: 'rgb' })).outcome).toBe('confirmed');
    expect(node.posts).toEqual(['/light/It/turn_on?r=255&g=0&b=0']);
  });

  test('a pattern is played with no fade', async () => {
    const { node, espctl } = await adopted();
    expect((await espctl('light', 'pattern', '3+-', '--interval', '500ms')).code).toBe(0);
    expect(node.posts.slice(0, 3).map((url) => url.replace('/light/Workbench/', ''))).toEqual([
      'turn_on?brightness=85&transition=0',
      'turn_on?brightness=255&transition=0',
      'turn_off?transition=0',
    ]);
  });

  const md5 = (...parts: string[]) => createHash('md5').update(parts.join(':')).digest('hex');
  const SCHEMES = {
    'Basic realm="Login Required"': ({ headers }) => headers.authorization === `Basic ${btoa('admin:p@ss word')}`,
    'Digest realm="asyncesp", qop="auth", nonce="n1", opaque="o1"': ({ headers, method, url }) => {
      const [nc, cnonce, response] = ['nc', 'cnonce', 'response'].map(
        (name) => new RegExp(` ${name}="?(\\w+)`).exec(headers.authorization)?.[1],
      );
      return response === md5(md5('admin:asyncesp:p@ss word'), 'n1', nc, cnonce, 'auth', md5(method, url));
    },
  };

  test.for(Object.entries(SCHEMES))('the challenge %s is answered on every route', async ([challenge, isValid]) => {
    const intercept = (request, response) =>
      !isValid(request) && Boolean(response.writeHead(401, { 'www-authenticate': challenge }).end());
    const [node, espctl] = [await startNode({ intercept }), newEspctl()];
    expect((await espctl('adopt', node.address)).code).toBe(4);
    expect((await espctl('adopt', node.address, '--username', 'admin', '--password', 'p@ss word')).code).toBe(0);
    expect((await servicesOf(espctl).set('Security+ protocol', 'Security+ 2.0')).outcome).toBe('confirmed');
  });

  test('events and logs come from the stream, and a restart is seen by the uptime', async () => {
    const { node, services } = await adopted();
    const [events, logs] = await Promise.all([services.stream('events'), services.stream('logs')]);
    node.change(node.entities[2], { value: 19.04, state: '19.0 °C' });
    expect(await events.shows(Boolean)).toMatchObject({ type: 'metric', name: 'Température', value: 19, unit: '°C' });
    expect(await logs.shows(Boolean)).toMatchObject({
      level: 'debug',
      tag: 'sensor',
      message: "'Température' >> 19.0 °C",
    });
    expect((await services.restart()).outcome).toBe('confirmed');
    await events.shows(({ type }) => type === 'gap');
  });

  test('a factory reset is neither taken for a restart button nor pressed without --yes', async () => {
    const { espctl } = await adopted({
      entities: [scripted('button', {}, 'press', {}, { icon: 'mdi:restart-alert' })],
    });
    expect((await espctl.json('device', 'show', 'garage')).json.data.capabilities).not.toContain('lifecycle');
    expect((await espctl.json('entity', 'set', 'It')).result.error.code).toBe('NEEDS_CONSENT');
  });

  test("somebody else's event stream, or an endless event, is no ESPHome", async () => {
    for (const body of ['data: hello\n\n', `data: ${'x'.repeat(5 << 20)}`]) {
      const server = await httpServer(({ url }, response) =>
        url === '/events'
          ? response.writeHead(200, { 'content-type': 'text/event-stream' }).write(body)
          : response.end(),
      );
      expect((await newEspctl().json('adopt', server.url, '--kind', 'esphome')).result.error.code).toBe(
        'NOT_RECOGNISED',
      );
    }
  });

  test.for(['../../update', 'light/..', 'light/../update', 'light', 'light/\ud800'])(
    'the id %j leads nowhere',
    (id) => {
      expect(webNameOf({ id })).toBeUndefined();
    },
  );
});
