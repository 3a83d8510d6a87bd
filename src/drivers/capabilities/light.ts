import type { Action, Plan, Report } from '../../core/outcome.js';
import type { Pattern } from '../../core/pattern.js';
import type { ChannelLayout, PixelProtocol } from '../../protocols/pixels/frame.js';

export const COLOR_MODES = [
  'onoff',
  'brightness',
  'white',
  'color_temp',
  'cwww',
  'rgb',
  'rgbw',
  'rgbct',
  'rgbww',
] as const;
export type ColorMode = (typeof COLOR_MODES)[number];

/** How a light looks. Every level is a percentage, 0 to 100. */
export interface LightLook {
  brightness?: number;
  /** A hue, with channels of 0 to 255 of which the largest is 255. */
  color?: { r: number; g: number; b: number };
  colorBrightness?: number;
  white?: number;
  coldWhite?: number;
  warmWhite?: number;
  kelvin?: number;
  colorMode?: ColorMode;
  /** One of the light's effects, or `none`. */
  effect?: string;
  /** One of the light's palettes, from which effects take their colours. */
  palette?: string;
  /** One of the looks that are stored on the device. It is applied before the other fields of a change. */
  preset?: string;
}

export interface LightState extends LightLook {
  /** `unknown` on firmware that cannot be asked. */
  state: 'on' | 'off' | 'unknown';
  /** What the light's own pattern engine is doing, if it reports that. */
  mode?: Animation['mode'] | 'passive';
  /** What the LEDs show in place of this state, such as `a DDP stream from 192.168.1.5`. */
  coveredBy?: string;
}

/** A field that is left out keeps its value. Any change ends an animation that the light is playing. */
export interface LightChange extends LightLook {
  state: 'on' | 'off';
  transitionMs?: number;
  /** Shows the change for this long; then the light goes back by itself. */
  flashMs?: number;
}

export type LightField = Exclude<keyof LightChange, 'state'>;

export interface LightFeatures {
  /** The fields that this light accepts over the route in use. */
  fields: LightField[];
  colorModes: ColorMode[];
  effects: string[];
  palettes?: string[];
  presets?: string[];
  kelvinRange?: [min: number, max: number];
}

/** `intervalMs` is real time: one step of a pattern, half a cycle of a blink or wave, the length of a pulse. */
export type Animation = { intervalMs: number; phase?: number } & (
  | { mode: 'pattern'; pattern: Pattern }
  | { mode: 'blink' | 'pulse' }
  | { mode: 'wave'; min?: number; max?: number }
);

/** One way for a light to receive a pixel stream, at the device's address. */
export interface StreamTarget {
  protocol: PixelProtocol;
  /** The effect that must run meanwhile. Without one the light always listens, and its state is left alone. */
  effect?: string;
  /** Where the device reports them: its port, and the length and channels of its strip. */
  port?: number;
  pixels?: number;
  layout?: ChannelLayout;
  /** Throws when the light would not show a stream now. */
  check?(): void;
  /** Hands the LEDs back to the light after the last frame. Returns whether the device was receiving a stream. */
  release?(signal: AbortSignal): Promise<boolean>;
}

export interface Light {
  name: string;
  /** Set for a light that consists of the device's other lights. It is the default, and `--light all` means its parts. */
  isMain?: boolean;
  /** Set for the one of several separate lights that a command takes when the user has chosen none. */
  isDefault?: boolean;
  features: LightFeatures;
  /** In order of preference. */
  streamTargets?: StreamTarget[];
  /** Asks the light. Even where the state is `unknown`, this fails when the device is away. */
  read(signal: AbortSignal): Promise<LightState>;
  /** Plans a change that fits `features`. `before` is what `read` has just returned. */
  change(change: LightChange, before: LightState): Plan<LightState>;
  /**
   * Goes to a brightness at once, with no fade; 0 is off. The next call may come before this one has settled.
   * Returns true when the light reported that level, and false when it cannot report or a later call superseded this one.
   */
  show(brightness: number, signal: AbortSignal): Promise<boolean>;
  /** A change is sent after any step that `show` is still sending, so it need not wait for that step's report. */
  readonly queuesChanges?: boolean;
  /** Called once before the first `show`, for a light that would store each step. `restore` must undo it. */
  preparePlayback?(signal: AbortSignal): Promise<void>;
  /** Puts back what the last `read` found. Set it for a light whose state holds more than a change can express. */
  restore?(signal: AbortSignal): Promise<Report<LightState>>;
  /**
   * Plans an animation on the light's own engine, and throws for one that the device would truncate. If this is absent
   * or returns undefined, espctl plays it through `show`.
   */
  animate?(animation: Animation, before: LightState): Action<LightState> | undefined;
}

export interface Lights {
  list(signal: AbortSignal): Promise<Light[]>;
}
