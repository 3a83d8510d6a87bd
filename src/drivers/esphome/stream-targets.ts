import type { StreamTarget } from '../capabilities/light.js';

/** ESPHome's default names for the effects that receive pixels, in order of preference. */
const RECEIVERS = [
  ['e131', /e1\.?31|sacn/i],
  ['wled', /wled/i],
  ['adalight', /adalight/i],
] as const;

export function streamTargetsIn(effects: string[]): StreamTarget[] {
  return RECEIVERS.flatMap(([protocol, name]) =>
    effects.filter((effect) => name.test(effect)).map((effect) => ({ protocol, effect })),
  );
}
