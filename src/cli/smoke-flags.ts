import { Flags, type Interfaces } from '@oclif/core';
import { parsePorts } from '../services/smoke/ports.js';
import type { PulseRequest } from '../services/smoke/pulse.js';
import { deviceFlags, durationFlag, parsedFlag } from './flags.js';

export const portFlag = parsedFlag(
  parsePorts,
  'N',
)({
  multiple: true,
  description: 'A port, or several: 3, 1,4 or 1-8.',
});

/** For `smoke test` and `smoke hush`. */
export const pulseFlags = {
  port: portFlag,
  channel: Flags.option({ options: ['1', '2'] as const })({
    description: 'The channel of a port that is wired to this signal. It is remembered.',
  }),
  pulse: durationFlag({ description: 'How long the output stays on: 3s by default.' }),
  'set-timer': Flags.boolean({ description: 'On stock OXRS firmware, make the output a timer if it is not one.' }),
  ...deviceFlags,
};

export function pulseRequest(flags: Interfaces.InferredFlags<typeof pulseFlags>): PulseRequest {
  const channel = flags.channel && ({ 1: 1, 2: 2 } as const)[flags.channel];
  return { ports: flags.port?.flat(), channel, pulseMs: flags.pulse, setTimer: flags['set-timer'] };
}
