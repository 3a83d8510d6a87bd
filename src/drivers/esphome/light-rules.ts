import { formatDuration } from '../../core/duration.js';
import { badInput, EspctlError } from '../../core/errors.js';
import type { Reading } from '../capabilities/entities.js';
import type { ColorMode, LightChange, LightFeatures, LightField, LightState } from '../capabilities/light.js';
import { MODE_FIELDS, type ModeField, reciprocal, supports } from './color-modes.js';
import { compact, type LightTraits, type Transport } from './transport.js';

// ESPHome rejects nothing: it clamps, or drops what does not fit. So everything is checked here, before it is sent.

const LEVELS = ['brightness', 'colorBrightness', 'white', 'coldWhite', 'warmWhite'] as const;
/** The web server and MQTT carry levels as bytes, and whole mireds. */
const TOLERANCE = { percent: 0.75, channel: 1.5, mireds: 1.5 };

export function featuresOf(traits: LightTraits, { lacks }: Transport): LightFeatures {
  const { unsureModes = [], effects, miredRange } = traits;
  const colorModes = [...traits.colorModes, ...unsureModes];
  const fields: LightField[] = [
    ...MODE_FIELDS.filter((field) => colorModes.some((mode) => supports(mode, field))),
    ...(effects.length > 0 ? (['effect'] as const) : []),
    'colorMode',
    'flashMs',
  ];
  const kelvin = (mireds: number): number => Math.round(reciprocal(mireds));
  return compact({
    fields: fields.filter((field) => !lacks.includes(field) || (field === 'colorMode' && colorModes.length > 1)),
    colorModes,
    effects,
    kelvinRange: miredRange && [kelvin(miredRange[1]), kelvin(miredRange[0])],
  });
}

/** The temperature of a cold and warm light is the last one commanded, and is stale once the two whites are set separately. */
export function toState({ value, ...look }: Reading, keepsKelvin = false): LightState {
  const state = { state: value === 'on' || value === 'off' ? value : 'unknown', ...look } as LightState;
  const isMixed = state.colorMode !== undefined && supports(state.colorMode, 'coldWhite');
  return isMixed && !keepsKelvin ? compact({ ...state, kelvin: undefined }) : state;
}

function unsupported(message: string, hint: string): EspctlError {
  return new EspctlError('UNSUPPORTED', message, { hint });
}

function checkTimes({ state, transitionMs, flashMs, effect }: LightChange, transport: Transport): void {
  for (const [what, ms] of Object.entries({ fade: transitionMs, flash: flashMs })) {
    if (ms === undefined || ms % transport.timeStepMs === 0) continue;
    const hint = 'Give whole seconds, or add `api:` to its YAML and adopt it again.';
    throw unsupported(
      `Over ${transport.name} a ${what} lasts whole seconds, so ${formatDuration(ms)} would be dropped.`,
      hint,
    );
  }
  if (flashMs !== undefined && state === 'off' && !transport.offTakesLook) {
    throw unsupported(`Over ${transport.name} a light cannot flash to dark.`, 'Flash a colour or a brightness.');
  }
  if ([transitionMs, flashMs, effect !== undefined && effect !== 'none'].filter(Boolean).length > 1) {
    throw unsupported('An ESPHome light cannot combine an effect, a flash and a fade.', 'Use one of them.');
  }
}

function fieldsNeeded(change: LightChange): ModeField[] {
  return MODE_FIELDS.filter((field) => change[field] && !(field === 'colorBrightness' && change.color));
}

/** The mode that supports every field of the change: the one asked for, else the present one, else the first. */
function modeFor(change: LightChange, traits: LightTraits, before: LightState): ColorMode | undefined {
  const { colorModes: modes, unsureModes = [] } = traits;
  if (change.kelvin !== undefined && (change.coldWhite !== undefined || change.warmWhite !== undefined)) {
    throw badInput(
      'A temperature is a mix of cold and warm white, so they cannot be set together.',
      'Use one of them.',
    );
  }
  const needed = fieldsNeeded(change);
  const fits = (mode: ColorMode): boolean => needed.every((field) => supports(mode, field));
  const fitting = (change.colorMode ? [change.colorMode] : modes).filter(fits);
  const mode = fitting.find((one) => one === before.colorMode) ?? fitting[0];
  if (mode || modes.length === 0) return mode;
  const describe = (one: ColorMode): string =>
    `${one} (${MODE_FIELDS.filter((field) => supports(one, field)).join(', ')})`;
  const has = `It has: ${modes.map(describe).join('; ')}.`;
  const possible = change.colorMode ? undefined : unsureModes.find(fits);
  if (possible) {
    const hint = `${has} It reports no other mode. If it has one, name it, as in --color-mode ${possible}.`;
    throw unsupported(`The mode that this light is in does not support ${needed.join(' with ')}.`, hint);
  }
  const subject = change.colorMode ? `The mode ${change.colorMode} does not support` : 'No mode of this light supports';
  throw unsupported(`${subject} ${needed.join(' with ')}.`, has);
}

/** A route that cannot name a mode changes it only by a field that the present one does not support. */
function checkModeIsReached(change: LightChange, { colorMode: present }: LightState, transport: Transport): void {
  if (!change.colorMode || change.colorMode === present || !transport.lacks.includes('colorMode')) return;
  if (fieldsNeeded(change).some((field) => !supports(present ?? 'brightness', field))) return;
  throw unsupported(
    `Over ${transport.name} a light changes its mode only for a value that needs the new one.`,
    'Add --color, --white or --temperature.',
  );
}

/** Turns a change into one that ESPHome carries out as it is meant, or throws. */
export function adaptChange(
  change: LightChange,
  traits: LightTraits,
  before: LightState,
  transport: Transport,
): LightChange {
  const { brightness, transitionMs, flashMs, effect } = change;
  const isOff = change.state === 'off';
  // To ESPHome a light that is on at 0% stays on.
  const adapted: LightChange =
    brightness === 0 || (isOff && !transport.offTakesLook)
      ? { state: 'off', transitionMs, flashMs }
      : { ...change, effect: isOff || traits.effects.length === 0 ? undefined : effect };
  checkTimes(adapted, transport);
  const mode = modeFor(adapted, traits, before);
  checkModeIsReached(adapted, before, transport);
  const isUnused = (field: ModeField): boolean => mode !== undefined && !supports(mode, field);
  for (const field of MODE_FIELDS.filter(isUnused)) adapted[field] = undefined;
  const namesMode =
    !transport.lacks.includes('colorMode') && (mode !== before.colorMode || adapted.colorMode !== undefined);
  return compact({ ...adapted, colorMode: namesMode ? mode : undefined });
}

/** Whether a state shows a change. A temperature that it leaves out counts as shown. */
export function showsChange(change: LightChange, state: LightState): boolean {
  const isNear = (wanted: number | undefined, reported: number | undefined, tolerance: number): boolean =>
    wanted === undefined || (reported !== undefined && Math.abs(wanted - reported) <= tolerance);
  // A hue that travels scaled down by the colour's brightness comes back that much coarser.
  const hueTolerance = (TOLERANCE.channel * 100) / (state.colorBrightness ?? 100);
  const hasHue = (['r', 'g', 'b'] as const).every((at) => isNear(change.color?.[at], state.color?.[at], hueTolerance));
  const isMixed = state.colorMode !== undefined && supports(state.colorMode, 'coldWhite');
  const [wantedMireds, mireds] = [change.kelvin, state.kelvin].map((kelvin) => kelvin && reciprocal(kelvin));
  const effect = change.state === 'off' && change.flashMs === undefined ? 'none' : change.effect;
  return (
    state.state === change.state &&
    LEVELS.every((field) => isNear(change[field], state[field], TOLERANCE.percent)) &&
    (hasHue || change.colorBrightness === 0) &&
    ((isMixed && mireds === undefined) || isNear(wantedMireds, mireds, TOLERANCE.mireds)) &&
    (change.colorMode === undefined || change.colorMode === state.colorMode) &&
    (effect === undefined || effect === (state.effect ?? 'none'))
  );
}
