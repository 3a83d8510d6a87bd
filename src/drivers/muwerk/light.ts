import type { Light, Lights } from '../capabilities/light.js';
import type { Link } from '../link.js';
import { factsOf, lightTopic, type MuwerkLight } from './facts.js';
import { Led } from './led.js';
import { NeoPixel } from './neopixel.js';

const PCA9685_CHANNELS = 16;

function lightsOf(link: Link, light: MuwerkLight): Light[] {
  if (light.type === 'neopixel') return [new NeoPixel(link, light.name, lightTopic(light))];
  if (light.type === 'led') return [new Led(link, light.name, lightTopic(light))];
  const channel = (index: number): Light => new Led(link, `${light.name}/${index}`, lightTopic(light, index));
  return Array.from({ length: PCA9685_CHANNELS }, (_, index) => channel(index));
}

export function open(link: Link): Lights {
  return { list: async () => factsOf(link.device).lights.flatMap((light) => lightsOf(link, light)) };
}
