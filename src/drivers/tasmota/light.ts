import { latestOnly, sleep, withTimeout } from '../../core/async.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { asNumber, type JsonObject } from '../../core/json.js';
import { confirmed, type Plan, perform, type Report, unchanged } from '../../core/outcome.js';
import type { Light, LightChange, LightLook, LightState, Lights } from '../capabilities/light.js';
import type { DeviceContext } from '../context.js';
import { clientOf } from './device.js';
import { type LightUnit, layoutOf, powerWordsIn } from './layout.js';
import { featuresOf, lookCommands, lookIn, showsLook, targetOf, toLevel } from './light-look.js';
import { field } from './reply.js';
import { SavePause } from './save-pause.js';
import { isAtLeast, optionsOf, type Status } from './status.js';

/** From here on, `Fade2` and `Speed2` apply to one change and store nothing. */
const ONE_OFF_FADES = '10.0.0';
const FIXED_DURATION_OPTION = 117;
const SPEED_UNIT_MS = 500;
const SLOWEST_SPEED = 40;
/** A Backlog runs after its reply. */
const BACKLOG_READS = 6;
const BACKLOG_POLL_MS = 100;

/** `Speed` is the time for the whole range, so a smaller step needs a greater one. */
function fadeCommands(status: Status, change: LightChange, target: LightLook, before: LightState): string[] {
  const { transitionMs, state } = change;
  if (!transitionMs) return [];
  if (transitionMs > SLOWEST_SPEED * SPEED_UNIT_MS) throw badInput('Tasmota fades for 20s at most.');
  const from = before.state === 'on' ? (before.brightness ?? 100) : 0;
  const to = state === 'on' ? (target.brightness ?? before.brightness ?? 100) : 0;
  const isWholeRange = optionsOf(status).get(FIXED_DURATION_OPTION) || target.color || target.kelvin || from === to;
  const speed = transitionMs / SPEED_UNIT_MS / (isWholeRange ? 1 : Math.abs(to - from) / 100);
  return ['Fade2 1', `Speed2 ${Math.min(SLOWEST_SPEED, Math.max(1, Math.round(speed)))}`];
}

function lightOf(context: DeviceContext, status: Status, unit: LightUnit, pause: SavePause): Light {
  const client = context.shared(clientOf);
  const { index, dimmer } = unit;
  const canFade = isAtLeast(status, ONE_OFF_FADES);
  const hasPower = (message: JsonObject): boolean => powerWordsIn(message).has(index);
  let found: LightState = { state: 'off' };

  async function read(signal: AbortSignal): Promise<LightState> {
    const now = await client.state(signal);
    const state = await client.powerIn(now, index, signal);
    if (!state) throw new EspctlError('BAD_REPLY', `The device reports POWER${index} as neither on nor off.`);
    return { state, ...lookIn(unit, now) };
  }

  function change(wanted: LightChange, before: LightState): Plan<LightState> {
    if (wanted.color && (wanted.white || wanted.kelvin)) {
      throw new EspctlError('UNSUPPORTED', 'A Tasmota light shows either a colour or a white.', { hint: 'Give one.' });
    }
    const target = targetOf(wanted, before);
    const isDone = (now: LightState): boolean => now.state === wanted.state && showsLook(target, now);
    if (isDone(before) && !pause.pending) return unchanged(before);
    const fade = fadeCommands(status, wanted, target, before);
    const stopsFading = wanted.transitionMs === 0 && field(status.StatusSTS, 'Fade') === client.words.on;
    // With SetOption20, a change of look leaves the light off.
    const steps = [...lookCommands(unit, target, before), `Power${index} ${Number(wanted.state === 'on')}`];
    const isQueued = fade.length > 0 || stopsFading;
    const commands = isQueued ? [`Backlog0 ${[...(stopsFading ? ['Fade2 0'] : fade), ...steps].join('; ')}`] : steps;
    return {
      sends: [...commands, pause.pending ?? []].flat().map((command) => client.describe(command)),
      async perform(signal) {
        for (const command of commands) await client.post(command, signal);
        let after = await read(signal);
        for (let reads = 1; isQueued && reads < BACKLOG_READS && !isDone(after); reads++) {
          await sleep(BACKLOG_POLL_MS, signal);
          after = await read(signal);
        }
        await pause.end(signal);
        if (isDone(after)) return confirmed(after);
        throw new EspctlError('NOT_CONFIRMED', `The light reports ${JSON.stringify(after)}.`, {
          hint: 'PowerLock blocks switching, CTRange narrows the temperatures, and a rule can undo a change.',
        });
      },
    };
  }

  async function restore(signal: AbortSignal): Promise<Report<LightState>> {
    const now = await read(signal);
    const { color, kelvin, white, effect, brightness } = found;
    // Setting a colour that is still there would put out a white that is lit beside it.
    const tint =
      showsLook({ color, kelvin, white }, now) || (effect ?? 'none') !== 'none' ? {} : { color, kelvin, white };
    const state = found.state === 'on' ? 'on' : 'off';
    const look = { ...tint, brightness: brightness || undefined, effect: effect === now.effect ? undefined : effect };
    return perform(change({ ...look, state }, now), signal);
  }

  const show = latestOnly(async (brightness: number, signal: AbortSignal) =>
    withTimeout(context.timeoutMs / 2, signal, async (signal) => {
      const level = brightness === 0 ? 0 : toLevel(brightness);
      // `Dimmer3` skips the fade, but cannot address one of several lights.
      const command = `${dimmer === 'Dimmer' ? 'Dimmer3' : dimmer} ${level}`;
      const reply = await client.write(command, signal, (message) => dimmer in message);
      const isDark = level > 0 && (await client.powerIn(reply, index, signal)) === 'off';
      if (isDark) await client.write(`Power${index} 1`, signal, hasPower);
      return asNumber(reply[dimmer]) === level;
    }),
  );

  return {
    name: unit.name,
    features: featuresOf(unit, canFade),
    async read(signal) {
      found = await read(signal);
      return found;
    },
    change,
    restore,
    preparePlayback: (signal) => pause.begin(signal),
    show,
  };
}

export function open(context: DeviceContext): Lights {
  const pause = new SavePause(context);
  return {
    async list(signal) {
      const status = await context.shared(clientOf).status(signal);
      return layoutOf(status).lights.map((unit) => lightOf(context, status, unit, pause));
    },
  };
}
