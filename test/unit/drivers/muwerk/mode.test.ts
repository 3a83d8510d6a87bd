import { describe, expect, it } from 'vitest';
import { parsePattern } from '../../../../src/core/pattern.js';
import { LightEngine } from '../../../../src/demo/muwerk/light-engine.js';
import { modePayload } from '../../../../src/drivers/muwerk/mode.js';
import vectors from '../../../fixtures/muwerk-light.json';

const rounded = (level) => Number(level.toFixed(6));

function replay({ tick = 50, firstTick = 0, until, messages, initialOn, waveRange }) {
  const recorded = { levels: [], published: [] };
  let now = 0;
  const engine = new LightEngine((topic, payload) => recorded.published.push([now, topic, payload]));
  Object.assign(engine, { level: initialOn ? 1 : 0 }, waveRange && { waveRange });
  engine.onLevel = (level) => recorded.levels.push([now, rounded(level)]);
  for (; now <= until; now++) {
    for (const [, topic, payload] of messages.filter(([time]) => time === now)) engine.receive(topic, payload, now);
    if (now >= firstTick && (now - firstTick) % tick === 0) engine.tick(now);
  }
  return { ...recorded, endMode: engine.mode };
}

describe('the simulator reproduces what upstream was recorded to do', () => {
  it.each(vectors.traces)('$name', (trace) => {
    expect(replay(trace)).toEqual({ levels: trace.levels, published: trace.published, endMode: trace.endMode });
  });

  it.each(vectors.set)('set $payload', ({ payload, level, published }) => {
    const said = [];
    const engine = Object.assign(new LightEngine((...message) => said.push(message)), { level: 0.777 });
    engine.receive('set', payload, 0);
    expect({ level: rounded(engine.level), published: said }).toEqual({ level, published });
  });

  it.each(vectors.modeSet)('mode/set $payload', ({ payload, result }) => {
    const engine = Object.assign(new LightEngine(() => {}), { mode: 'as before' });
    engine.receive('mode/set', payload, 0);
    expect(engine).toMatchObject(result ?? { mode: 'as before' });
  });
});

describe('what espctl sends makes that engine play the true pattern', () => {
  it.each([
    ['++-r', 200, false],
    ['3+-r', 400, false],
    ['+-3r', 200, false],
    ['+5+0+r', 1000, true],
  ])('%s at %i ms', (text, intervalMs, startsDimmed) => {
    const pattern = parsePattern(text);
    const payload = modePayload({ mode: 'pattern', pattern, intervalMs }, startsDimmed, 127);
    const messages = [
      [1, 'set', startsDimmed ? '0.4' : 'off'],
      [10, 'mode/set', payload],
    ];
    const twice = [...pattern.levels, ...pattern.levels];
    const { levels } = replay({ until: (twice.length + 1) * intervalMs, messages });
    const levelAt = (time) => levels.findLast(([changedAt]) => changedAt <= time)?.[1] ?? 0;
    expect(twice.map((_, step) => Math.round(levelAt((step + 1.5) * intervalMs) * 100))).toEqual(twice.map(Math.round));
  });
});
