import { describe, expect, test } from 'vitest';
import { newSegment } from '../../../src/demo/wled/strip.js';
import { runForResult } from '../../conformance/faults/in-process.js';
import { oneSegment, twoSegments } from './rig.js';

describe('on makes the strip visibly on', () => {
  test.each([
    ['the master is off', { on: false }],
    ['the segment is off', { seg: { id: 0, on: false } }],
    ['both are off', { on: false, seg: { id: 0, on: false } }],
    ['the colour is black', { seg: { id: 0, col: [[0, 0, 0]] } }],
  ])('when %s', async (_, state) => {
    const { device, strip, espctl } = await oneSegment();
    device.apply(state);
    expect(strip.output).toEqual([0]);
    expect(await espctl('light on')).toMatchObject({ outcome: 'confirmed', data: { state: 'on' } });
    expect(strip.output[0]).toBeCloseTo(0.5);
    expect(await espctl('light on')).toMatchObject({ outcome: 'unchanged' });
  });

  test('a segment that is on under a master that is off is off, and comes on alone', async () => {
    const { device, strip, espctl } = await twoSegments();
    device.apply({ on: false });
    expect((await espctl('light status --light Rail')).data.state).toBe('off');
    expect((await espctl('light on --light rail')).outcome).toBe('confirmed');
    expect(strip.output.map(Boolean)).toEqual([false, true]);
  });

  test('with --light all, one segment does not put the other back to sleep', async () => {
    const { device, strip, espctl } = await twoSegments();
    device.apply({ on: false });
    const { results } = await espctl('light on --light all');
    expect(results.map(({ data }) => data.light)).toEqual(['Steps', 'Rail']);
    expect(strip.output.map(Boolean)).toEqual([true, true]);
  });

  test('the whole strip keeps a segment off that the user has switched off', async () => {
    const { strip, espctl } = await twoSegments();
    for (const line of ['light off --light Steps', 'light off', 'light on']) await espctl(line);
    expect(strip.output.map(Boolean)).toEqual([false, true]);
  });
});

describe('levels', () => {
  test('50% is half, and not half of a half', async () => {
    const { device, strip, espctl } = await oneSegment();
    device.apply({ seg: { id: 0, bri: 128 } });
    expect((await espctl('light status')).data.brightness).toBeCloseTo(25, 0);
    expect((await espctl('light set --brightness 50%')).data.brightness).toBeCloseTo(50, 0);
    expect(strip.output[0]).toBeCloseTo(0.5);
  });

  test('a segment is dimmed by its own level, by id, whichever is selected', async () => {
    const { strip, espctl } = await twoSegments();
    strip.segments = [newSegment(2, 0, 10, { sel: true }), newSegment(5, 10, 30, { sel: false })];
    await espctl('light set --brightness 20% --light', 'Segment 5');
    expect([strip.level, ...strip.segments.map(({ bri }) => bri)]).toEqual([128, 255, 51]);
  });

  test.each([
    ['100%', 255],
    ['50%', 128],
    ['0.1%', 1],
  ])('%s is the whole number %i', async (percent, level) => {
    const { strip, espctl } = await oneSegment();
    strip.level = strip.lastLevel = 9;
    await espctl(`light set --brightness ${percent}`);
    expect(strip.level).toBe(level);
  });

  test('0% is sent as the boolean off', async () => {
    const { strip, espctl, posted } = await oneSegment();
    expect((await espctl('light set --brightness 0%')).data.state).toBe('off');
    expect([posted(), strip.level]).toEqual([[{ on: false, udpn: { nn: true }, v: true }], 0]);
  });

  test('a fade holds for one request', async () => {
    const { strip, espctl, posted } = await oneSegment();
    await espctl('light off --transition 2540ms');
    expect([posted()[0].tt, strip.transition]).toEqual([25, 7]);
    expect((await espctl('light on --transition 70s')).error.code).toBe('BAD_INPUT');
  });
});

describe('colours', () => {
  test('a colour keeps the white channel, and white keeps the colour', async () => {
    const { strip, espctl } = await oneSegment();
    strip.capabilities = 3;
    await espctl('light set --white 40%');
    expect(strip.segments[0].col[0]).toEqual([255, 160, 0, 102]);
    await espctl('light set --color #000080');
    expect(strip.segments[0].col[0]).toEqual([0, 0, 128, 102]);
  });

  test('a temperature is sent on the scale of 0 to 255, with white light to show it', async () => {
    const { strip, espctl } = await oneSegment();
    expect((await espctl('light set --temperature 3000K')).error.code).toBe('UNSUPPORTED');
    strip.capabilities = 7;
    expect((await espctl('light set --temperature 3000K')).data.kelvin).toBe(2988);
    expect([strip.segments[0].cct, strip.segments[0].col[0]]).toEqual([34, [0, 0, 0, 255]]);
  });

  test('a relay output can only be switched', async () => {
    const { strip, espctl } = await oneSegment();
    strip.capabilities = 0;
    expect((await espctl('light set --brightness 40%')).error.code).toBe('UNSUPPORTED');
    expect((await espctl('light off')).outcome).toBe('confirmed');
  });

  test('a new colour thaws a frozen segment and ends a playlist', async () => {
    const { strip, espctl } = await oneSegment();
    strip.segments[0].frz = true;
    strip.playlist = 3;
    await espctl('light set --color red');
    expect([strip.segments[0].frz, strip.playlist]).toEqual([false, -1]);
  });
});

describe('names', () => {
  test('effects and palettes go by name, and reserved ids are hidden', async () => {
    const { strip, espctl } = await oneSegment();
    expect((await espctl('light effect')).data.effects).toEqual([
      'Solid',
      'Blink',
      'Breathe',
      'Wipe',
      'Rainbow',
      'Scan Dual',
    ]);
    expect((await espctl('light effect RSVD')).code).toBe(2);
    await espctl('light effect rainbow');
    const { data } = await espctl('light set --palette party');
    expect([data.effect, data.palette, strip.segments[0].fx, strip.segments[0].pal]).toEqual([
      'Rainbow',
      'Party',
      9,
      6,
    ]);
    await espctl('light effect none');
    expect(strip.segments[0].fx).toBe(0);
  });

  test('a preset is confirmed once it has loaded, which is after the reply', async () => {
    const { strip, espctl } = await twoSegments();
    const { outcome, data } = await espctl('light set --preset party');
    expect([outcome, data.preset, data.effect, strip.preset]).toEqual(['confirmed', 'Party', 'Rainbow', 2]);
    await espctl('light set --preset Evening --brightness 100%');
    expect([strip.level, strip.segments[1].col[0]]).toEqual([255, [255, 120, 20, 0]]);
  });

  test('the present preset gets its brightness back', async () => {
    const { strip, espctl } = await twoSegments();
    for (const look of ['--preset Evening', '--brightness 90%', '--preset Evening']) await espctl(`light set ${look}`);
    expect(strip.level).toBe(60);
  });

  test('lists that an ESP8266 has cut short are fetched whole', async () => {
    const { device, espctl } = await oneSegment();
    device.info.arch = 'esp8266';
    const { effects, palettes } = (await espctl('light effect')).data;
    expect([effects.at(-1), palettes.at(-1)]).toEqual(['Scan Dual', 'Party']);
  });

  test.each([
    ['0.15.4', 255],
    ['16.0.1', 200],
  ])('the first custom palette of %s has the id %i', async (ver, id) => {
    const { device, strip, espctl } = await oneSegment();
    Object.assign(device.info, { ver, cpalcount: 2 });
    await espctl('light set --palette', 'Custom 1');
    expect(strip.segments[0].pal).toBe(id);
  });

  test('a preset that has gone missing is not confirmed', async () => {
    const { device, espctl } = await twoSegments();
    const apply = device.apply.bind(device);
    device.apply = (state) => device.files.delete('presets.json') && apply(state);
    expect((await espctl('light set --preset Party')).error.code).toBe('NOT_CONFIRMED');
  });

  test('a preset that switches off stays off, and a playlist warns of the sync that cannot be held back', async () => {
    const { device, strip, espctl } = await oneSegment();
    const presets = { 1: { n: 'Off', on: false }, 2: { n: 'Cycle', on: true, playlist: { ps: [1] } } };
    device.files.set('presets.json', Buffer.from(JSON.stringify(presets)));
    expect((await espctl('light set --preset Off')).data.state).toBe('off');
    strip.syncs = true;
    const { data, stderr } = await espctl('light set --preset Cycle');
    expect([data.preset, stderr]).toEqual(['Cycle', expect.stringContaining('sync group')]);
  });

  test('with a damaged presets.json the light still works', async () => {
    const { device, espctl } = await twoSegments();
    device.files.set('presets.json', Buffer.from('{"0":{},"1":{"n":"Eve'));
    expect(await espctl('light off')).toMatchObject({
      outcome: 'confirmed',
      stderr: expect.stringContaining('damaged'),
    });
  });
});

test('no change wakes the other lamps of a sync group', async () => {
  const { device, strip, espctl } = await twoSegments();
  strip.syncs = true;
  for (const line of ['light off', 'light set --preset Party', 'light pulse --interval 20ms', 'device command bri=3']) {
    expect((await espctl(line)).outcome).toBe('confirmed');
  }
  expect([device.broadcasts, strip.syncs]).toEqual([0, true]);
  device.apply({ bri: 4 });
  expect(device.broadcasts).toBe(1);
});

describe('under a live stream', () => {
  test.each(['light status', 'light on', 'light off', 'light pulse --interval 20ms', 'device command bri=9'])(
    '%s is not confirmed, and names the sender',
    async (line) => {
      const { device, espctl } = await oneSegment();
      device.stream = { protocol: 'E1.31', sender: '192.0.2.7' };
      expect(await espctl(line)).toMatchObject({ outcome: 'sent', note: expect.stringContaining('192.0.2.7') });
    },
  );

  test('a covered light has no value, and ends no wait', async () => {
    const { device, espctl } = await oneSegment();
    await espctl('light on');
    device.stream = { protocol: 'DDP', sender: '192.0.2.7' };
    const note = expect.stringContaining('192.0.2.7');
    expect(await espctl('entity get main')).toMatchObject({ outcome: 'sent', note, data: { value: null } });
    const wait = ['wait', '--until', 'main=on', '--timeout', '2s'];
    expect((await runForResult(wait, { ESPCTL_HOME: espctl.home })).error.code).toBe('TIMEOUT');
    device.stream = undefined;
    expect((await espctl('wait --until main=on')).outcome).toBe('confirmed');
  });

  test('an override, or a stream on another segment, covers nothing', async () => {
    const { device, strip, espctl } = await twoSegments();
    device.stream = { protocol: 'DDP', sender: '' };
    device.info.liveseg = 0;
    expect((await espctl('light off --light Steps')).outcome).toBe('sent');
    expect((await espctl('light off --light Rail')).outcome).toBe('confirmed');
    strip.override = 1;
    expect((await espctl('light on')).outcome).toBe('confirmed');
  });
});

describe('after a flash or a pattern everything is as before', () => {
  test.each([
    ['light flash --color red --for 20ms', true],
    ['light flash --color red --for 20ms --light Rail', false],
    ['light blink --interval 40ms --for 120ms', true],
    ['light blink --interval 40ms --for 120ms --light all', false],
    ['light pattern +5- --interval 40ms --light Steps', false],
  ])('%s', async (line, on) => {
    const { device, strip, espctl, posted } = await twoSegments();
    device.apply({ on, bri: 77, seg: [{ id: 1, fx: 2, bri: 40, col: [[0, 9, 90]] }] });
    const before = structuredClone(strip.report());
    expect((await espctl(line)).code).toBe(0);
    expect(posted().length).toBeGreaterThan(1);
    expect(strip.report()).toEqual(before);
  });
});

test('a busy device is asked again', async () => {
  const { device, strip, espctl, posted } = await oneSegment();
  const { push } = device.requests;
  device.requests.push = (request) => {
    if (request.method === 'POST' && posted().length === 0) device.busyFor = 1;
    return push.call(device.requests, request);
  };
  expect((await espctl('light off')).outcome).toBe('confirmed');
  expect([posted().length, strip.level]).toEqual([2, 0]);
});
