import type { Light, Lights } from '../capabilities/light.js';
import type { DeviceContext } from '../context.js';
import { factsOf, lightTopic, type MuwerkLight } from './facts.js';
import { Led } from './led.js';
import { NeoPixel } from './neopixel.js';

const PCA9685_CHANNELS = 16;

function lightsOf(context: DeviceContext, light: MuwerkLight): Light[] {
  if (light.type === 'neopixel') return [new NeoPixel(context, light.name, lightTopic(light))];
  if (light.type === 'led') return [new Led(context, light.name, lightTopic(light))];
  const channel = (index: number): Light => new Led(context, `${light.name}/${index}`, lightTopic(light, index));
  return Array.from({ length: PCA9685_CHANNELS }, (_, index) => channel(index));
}

export function open(context: DeviceContext): Lights {
  return { list: async () => factsOf(context.device).lights.flatMap((light) => lightsOf(context, light)) };
}
