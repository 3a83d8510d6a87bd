import type { JsonObject } from '../../core/json.js';
import type { Board } from './board.js';
import { type Handler, isWithin } from './command.js';

const toByte = (percent: number): number => Math.round((percent * 255) / 100);
const toPercent = (byte: number): number => Math.round((byte * 100) / 255);

/** A light of 1 to 5 channels, on which the colour and the white exclude each other. */
export class VirtualLight {
  hue = 0;
  saturation = 0;
  mireds = 153;
  isWhite: boolean;
  /** The speed of the next fade, which is not stored. */
  nextSpeed: number | undefined;
  readonly channels: number;

  constructor(channels: number) {
    this.channels = channels;
    this.isWhite = channels !== 3;
  }

  /** The value of each channel, 0 to 255. */
  levels(dimmer: number): number[] {
    const level = toByte(dimmer);
    const colored = [0, 240, 120].map((offset) => {
      const distance = Math.abs(((this.hue + offset) % 360) - 180);
      const share = Math.min(1, Math.max(0, (distance - 60) / 60));
      return this.isWhite ? 0 : level * (1 - (this.saturation / 100) * (1 - share));
    });
    const [white, warmth] = [this.isWhite ? level : 0, (this.mireds - 153) / 347];
    const whites =
      this.channels % 3 === 2 ? [white * (1 - warmth), white * warmth] : this.channels === 3 ? [] : [white];
    return [...(this.channels >= 3 ? colored : []), ...whites].map(Math.round);
  }

  report(device: Board): JsonObject {
    const Dimmer = device.settings.number('Dimmer');
    const levels = this.levels(Dimmer);
    const Color = device.settings.option(17) ? levels.join() : Buffer.from(levels).toString('hex').toUpperCase();
    return {
      ...device.powerReport(device.outputs),
      Dimmer,
      ...(this.channels > 1 && { Color, HSBColor: `${this.hue},${this.saturation},${this.isWhite ? 0 : Dimmer}` }),
      ...(this.channels > 1 && this.channels !== 3 && { White: this.isWhite ? Dimmer : 0 }),
      ...(this.channels % 3 === 2 && { CT: this.mireds }),
      ...(this.channels > 1 && { Channel: levels.map(toPercent) }),
    };
  }
}

/** A change switches the light on or off by its level, unless SetOption20 is set. */
function changed(device: Board, light: VirtualLight, dimmer = device.settings.number('Dimmer')): JsonObject {
  const { settings } = device;
  settings.setNumber('Dimmer', dimmer);
  for (const [at, level] of light.levels(100).entries()) settings.setNumber('LightColor', level, at + 1);
  if (!settings.option(20)) device.setPower(device.outputs, Number(dimmer > 0));
  return light.report(device);
}

export function lightCommands(light: VirtualLight): Record<string, Handler> {
  const { channels } = light;
  return {
    Dimmer: (command, device) =>
      isWithin(command, 0, 100) ? changed(device, light, command.number) : { Dimmer: device.settings.number('Dimmer') },
    HSBColor({ index, text }, device) {
      if (channels < 3) return undefined;
      if (text === '') return light.report(device);
      const given = text.split(',').map(Number);
      const [hue, saturation, dimmer] = [light.hue, light.saturation, undefined].toSpliced(
        index - 1,
        given.length,
        ...given,
      );
      Object.assign(light, { hue, saturation, isWhite: false });
      return changed(device, light, dimmer);
    },
    White(command, device) {
      if (channels < 4 || !isWithin(command, 0, 100)) return undefined;
      light.isWhite = true;
      return changed(device, light, command.number);
    },
    CT(command, device) {
      if (channels % 3 !== 2) return undefined;
      if (!isWithin(command, 153, 500)) return { CT: light.mireds };
      Object.assign(light, { mireds: command.number, isWhite: true });
      return changed(device, light);
    },
    Scheme(command, device) {
      if (channels < 3) return undefined;
      if (isWithin(command, 0, 4)) {
        device.settings.setNumber('Scheme', command.number);
        device.setPower(device.outputs, 1);
      }
      return { Scheme: device.settings.number('Scheme') };
    },
    Fade(command, device) {
      if (command.index === 1 && isWithin(command, 0, 1)) device.settings.setNumber('Fade', command.number);
      return { Fade: device.word(device.settings.number('Fade')) };
    },
    Speed(command, { settings }) {
      if (command.index === 2) light.nextSpeed = command.number;
      else if (isWithin(command, 1, 40)) settings.setNumber('Speed', command.number);
      return { Speed: settings.number('Speed') };
    },
  };
}
