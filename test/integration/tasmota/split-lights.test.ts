import { expect, test } from 'vitest';
import { parseCommand } from '../../../src/demo/tasmota/command.js';
import { adopt, startTasmota } from './support.js';

/**
 * A relay, followed by lights that each have a `POWER` and a level of their own. `levels` names the command for each
 * level. The keys of its replies are those of `ResponseLightState` in Tasmota's light driver.
 */
async function withSplitLights(levels: Record<string, number>, tints = {}) {
  const names = Object.keys(levels);
  const device = await startTasmota({ relays: 1 + names.length });
  const look = { ...levels, ...tints };
  const report = () => Object.assign({}, ...names.map((_, at) => device.powerReport(at + 2)), look);
  const setLevel = (name: string, level: number) => {
    look[name] = level;
    device.setPower(names.indexOf(name) + 2, Number(level > 0));
  };
  const execute = device.execute.bind(device);
  device.execute = (line) => {
    const [word, { index, text, number }] = parseCommand(line);
    if (names.includes(word + index)) setLevel(word + index, number);
    else if (word === 'CT' && word in look) look[word] = number;
    else if (word === 'HSBColor' && word in look) {
      look[word] = text;
      setLevel('Dimmer1', Number(text.split(',')[2]));
    } else return execute(line);
    device.onCommand(line);
    return [JSON.stringify(report())];
  };
  device.garble = (json) => json.replace(/(?<="StatusSTS":\{)/, `${JSON.stringify(look).slice(1, -1)},`);
  const powers = () =>
    [1, ...names.map((_, at) => at + 2)].map((index) => device.settings.bit('Power', index)).join('');
  return { device, look, powers, espctl: await adopt(device.address) };
}

test('with SetOption37, the colour and the white are set apart, and the relay stays an output', async () => {
  const tints = { HSBColor: '0,100,20', White: 30, CT: 153, Channel: [20, 0, 0, 30, 0], Scheme: 0 };
  const { espctl, look, powers } = await withSplitLights({ Dimmer1: 20, Dimmer2: 30 }, tints);
  const white = await espctl('light', 'set', '--light', 'white', '--temperature', '2500K', '--brightness', '70%');
  expect([white.outcome, white.data, powers()]).toMatchObject(['confirmed', { kelvin: 2500, brightness: 70 }, '001']);
  const color = await espctl('light', 'set', '--light', 'color', '--color', 'blue');
  expect([color.outcome, color.data, powers()]).toMatchObject([
    'confirmed',
    { color: { r: 0, g: 0, b: 255 }, brightness: 20 },
    '011',
  ]);
  expect(look).toMatchObject({ Dimmer1: 20, Dimmer2: 70, CT: 400 });
  expect((await espctl('light', 'set', '--light', 'white', '--color', 'red')).error.code).toBe('UNSUPPORTED');
  expect([(await espctl('output', 'on', '2')).code, (await espctl('output', 'on', '1')).code]).toEqual([2, 0]);
  expect([(await espctl('light', 'off', '-d', 'all')).code, powers()]).toEqual([0, '100']);
});

test('with SetOption68, a pattern on one channel leaves the others alone, and ends as it began', async () => {
  const { device, espctl, look, powers } = await withSplitLights({ Channel2: 10, Channel3: 20, Channel4: 0 });
  expect([(await espctl('light', 'on', '--light', 'channel4')).data, powers()]).toMatchObject([
    { brightness: 100 },
    '0001',
  ]);
  device.writes.length = 0;
  expect((await espctl('light', 'blink', '--light', 'channel3', '--interval', '50ms', '--for', '500ms')).code).toBe(0);
  expect(new Set(device.writes.map((line) => line.split(' ')[0]))).toEqual(new Set(['SaveData', 'Channel3', 'Power3']));
  expect([look, powers(), device.settings.number('SaveData')]).toEqual([
    { Channel2: 10, Channel3: 20, Channel4: 100 },
    '0001',
    1,
  ]);
});
