import type { Identity } from '../../core/device.js';
import { asArray } from '../../core/json.js';

/** A PCA9685 board is sixteen lights; a NeoPixel strip has colours but no pattern engine. */
export type MuwerkLight = { name: string; type: 'led' | 'pca9685' | 'neopixel' };

export type MuwerkFacts = {
  /** Commands to every device go to `<domainToken>/…`. */
  domainToken: string;
  /** The device publishes on `<outDomainToken>/<client>/…`. It may be empty. */
  outDomainToken: string;
  lights: MuwerkLight[];
  /** Whether it has sent a long message. With PubSubClient's default buffer, long ones vanish in both directions. */
  takesLongMessages: boolean;
  /** Whether it runs the Doctor mupplet, which can restart it. */
  hasDoctor?: boolean;
};

export const DEFAULT_FACTS: MuwerkFacts = {
  domainToken: 'mu',
  outDomainToken: 'omu',
  lights: [],
  takesLongMessages: false,
};

export function factsOf(device: Identity): MuwerkFacts {
  return { ...DEFAULT_FACTS, ...device.facts, lights: asArray(device.facts.lights) as MuwerkLight[] };
}

/** Where the topics of a light start on the device's bus. For a PCA9685 board the default is the first channel. */
export function lightTopic({ name, type }: MuwerkLight, channel = 0): string {
  return type === 'pca9685' ? `${name}/light/${channel}` : `${name}/light`;
}
