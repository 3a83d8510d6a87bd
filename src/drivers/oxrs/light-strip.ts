import { latestOnly, within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asNumber, asObject, asString, type JsonObject, tryParseJson } from '../../core/json.js';
import { confirmed, type Report, sent } from '../../core/outcome.js';
import type { ColorMode, Light, LightChange, LightField, LightState } from '../capabilities/light.js';
import { type DeviceContext, inboxOf } from '../context.js';
import { oxrsOf } from './client.js';
import { orError } from './or-error.js';
import { topicsOf } from './topics.js';

const TYPES: Record<string, { mode: ColorMode; fields: LightField[] }> = {
  single: { mode: 'brightness', fields: [] },
  cct: { mode: 'color_temp', fields: ['kelvin'] },
  rgb: { mode: 'rgb', fields: ['color'] },
  rgbw: { mode: 'rgbw', fields: ['color', 'white'] },
  rgbww: { mode: 'rgbww', fields: ['color', 'coldWhite', 'warmWhite'] },
};
const RGB = ['r', 'g', 'b'] as const;
const KELVIN_RANGE: [number, number] = [2000, 5988];
/** It reports when a fade has ended, and not at all when nothing changed. */
const REPORT_MS = 2000;

const toByte = (percent: number | undefined): number | undefined =>
  percent && Math.max(1, Math.round((percent * 255) / 100));

function commandFor(strip: number, change: LightChange): JsonObject {
  // On an RGBW strip the white channel obeys `c`, although it is reported as `w`.
  const color = { ...change.color, c: toByte(change.white ?? change.coldWhite), w: toByte(change.warmWhite) };
  return {
    strip,
    state: change.state,
    brightness: toByte(change.brightness) || undefined,
    color: Object.values(color).some((value) => value !== undefined) ? color : undefined,
    color_temp: change.kelvin && Math.round(1e6 / change.kelvin),
  };
}

/** Whether a report shows the colour that was asked for. A report without a colour is accepted. */
function showsHue(status: JsonObject, { color }: LightChange): boolean {
  const reported = RGB.map((channel) => asNumber(asObject(status.color)[channel]) ?? 0);
  const peak = Math.max(...reported);
  if (!color || peak === 0) return true;
  return RGB.every((channel, at) => Math.abs((reported[at] ?? 0) - (color[channel] * peak) / 255) <= 1);
}

/** One strip of an OXRS Light Strip controller, which reports each change but cannot be asked. */
export function lightStripLight(context: DeviceContext, config: JsonObject): Light {
  const client = context.shared(oxrsOf);
  const strip = Number(config.strip);
  const { mode, fields } = TYPES[asString(config.type) ?? ''] ?? { mode: 'brightness', fields: [] };

  async function apply(change: LightChange, signal: AbortSignal): Promise<Report<LightState>> {
    const inbox =
      context.device.routes.mqtt &&
      (await orError(inboxOf(context, [topicsOf(context.device).status], signal), signal));
    const command = commandFor(strip, change);
    await client.command(command, signal);
    if (!inbox) return sent(change, 'The device reports only through a broker, and has none.');
    if (inbox instanceof EspctlError)
      return sent(change, `The device reports only through its broker. ${inbox.message}`);
    let last: JsonObject | undefined;
    const report = await within(Math.min(REPORT_MS, context.timeoutMs / 2), signal, (signal) =>
      inbox.next(signal, ({ payload, retain }) => {
        const status = asObject(tryParseJson(payload));
        if (retain || status.strip !== strip) return undefined;
        last = status;
        const isDimmed = command.brightness === undefined || status.brightness === command.brightness;
        return asString(status.state)?.toLowerCase() === change.state && isDimmed && showsHue(status, change)
          ? status
          : undefined;
      }),
    );
    if (report)
      return confirmed({ ...change, brightness: Math.round(((asNumber(report.brightness) ?? 0) * 100) / 255) });
    if (last) throw new EspctlError('NOT_CONFIRMED', `The strip reports ${JSON.stringify(last)} instead.`);
    return sent(change, 'The device reported nothing, which is normal if the strip already had this state.');
  }

  return {
    name: `strip${strip}`,
    features: {
      fields: ['brightness', ...fields],
      colorModes: [mode],
      effects: [],
      ...(fields.includes('kelvin') && { kelvinRange: KELVIN_RANGE }),
    },
    async read(signal) {
      await client.requireReachable(signal);
      return { state: 'unknown' };
    },
    change: (change) => ({
      sends: [client.describeCommand(commandFor(strip, change))],
      perform: (signal) => apply(change, signal),
    }),
    show: latestOnly(async (brightness: number, signal) => {
      await client.command(commandFor(strip, { state: brightness > 0 ? 'on' : 'off', brightness }), signal);
      return false;
    }),
  };
}
