import { latestOnly } from '../../core/async.js';
import { asNumber, asObject, type JsonObject } from '../../core/json.js';
import { sent } from '../../core/outcome.js';
import type { ColorMode, Light, LightChange, LightField } from '../capabilities/light.js';
import type { DeviceContext } from '../context.js';
import { oxrsOf } from './client.js';

type Channel = 'level' | 'r' | 'g' | 'b' | 'white' | 'coldWhite' | 'warmWhite';

/** The firmware knows only how many channels a strip has; these are the usual meanings. */
const LAYOUTS: Record<number, { mode: ColorMode; channels: Channel[]; fields: LightField[] }> = {
  1: { mode: 'brightness', channels: ['level'], fields: [] },
  2: { mode: 'cwww', channels: ['coldWhite', 'warmWhite'], fields: ['coldWhite', 'warmWhite'] },
  3: { mode: 'rgb', channels: ['r', 'g', 'b'], fields: ['color', 'colorBrightness'] },
  4: { mode: 'rgbw', channels: ['r', 'g', 'b', 'white'], fields: ['color', 'colorBrightness', 'white'] },
  5: {
    mode: 'rgbww',
    channels: ['r', 'g', 'b', 'coldWhite', 'warmWhite'],
    fields: ['color', 'colorBrightness', 'coldWhite', 'warmWhite'],
  },
};
const FADE_STEPS = 255;
const MIX_FIELDS = ['color', 'colorBrightness', 'white', 'coldWhite', 'warmWhite'];

/** Nothing can be read back, so every command sets every channel: those named, or else all of them. */
function channelValues(channels: Channel[], change: LightChange): number[] {
  const { brightness = 100, color, colorBrightness = 100 } = change;
  const namesAny = color !== undefined || channels.some((channel) => channel in change);
  return channels.map((channel) => {
    const rest = namesAny ? 0 : 1;
    let share = 1;
    if (channel === 'r' || channel === 'g' || channel === 'b') {
      share = ((color ? color[channel] / 255 : rest) * colorBrightness) / 100;
    } else if (channel !== 'level') share = (change[channel] ?? rest * 100) / 100;
    const value = (share * brightness * 255) / 100;
    return value > 0 ? Math.max(1, Math.round(value)) : 0;
  });
}

/** One strip of an OXRS LED Controller, which publishes no state. */
export function ledControllerLight(context: DeviceContext, { controller, strip, count }: JsonObject): Light {
  const client = context.shared(oxrsOf);
  const layout = LAYOUTS[asNumber(count) ?? 3] ?? { mode: 'brightness', channels: ['level'], fields: [] };
  const name = controller === undefined ? `strip${strip}` : `strip${controller}.${strip}`;
  // The record holds the colour that each strip was last given, for a change that names none.
  const mixes = (): JsonObject => asObject(context.device.facts.mixes);
  const mixIn = (change: LightChange): JsonObject | undefined => {
    const named = Object.entries(change).filter(([field]) => MIX_FIELDS.includes(field));
    // A colour brightness without a colour is that of the colour that the strip has.
    const kept = 'colorBrightness' in change && !change.color ? asObject(mixes()[name]) : {};
    return named.length > 0 ? { ...kept, ...Object.fromEntries(named) } : undefined;
  };
  const commandFor = (change: LightChange): JsonObject => {
    const whole = { ...(mixIn(change) ?? asObject(mixes()[name])), ...change };
    const colour = change.state === 'on' ? channelValues(layout.channels, whole) : undefined;
    const { transitionMs } = change;
    const fadeIntervalUs = transitionMs === undefined ? undefined : Math.round((transitionMs * 1000) / FADE_STEPS);
    return { channels: [{ controller, strip, state: change.state, colour, fadeIntervalUs }] };
  };
  return {
    name,
    features: { fields: ['brightness', 'transitionMs', ...layout.fields], colorModes: [layout.mode], effects: [] },
    async read(signal) {
      await client.requireReachable(signal);
      return { state: 'unknown' };
    },
    change: (change) => ({
      sends: [client.describeCommand(commandFor(change))],
      async perform(signal) {
        await client.command(commandFor(change), signal);
        const mix = mixIn(change);
        if (mix) context.remember({ facts: { mixes: { ...mixes(), [name]: mix } } });
        const { transitionMs: _, ...look } = change;
        return sent(look, 'This firmware does not report the state of its lights.');
      },
    }),
    show: latestOnly(async (brightness: number, signal) => {
      await client.command(commandFor({ state: brightness > 0 ? 'on' : 'off', brightness, transitionMs: 0 }), signal);
      return false;
    }),
  };
}
