import type { Device } from '../../core/device.js';
import { asArray, asNumber, asObject, type JsonObject } from '../../core/json.js';

const SIGNALS = ['test', 'hush'] as const;
/** What an output tells the alarm that it is wired to. */
export type Signal = (typeof SIGNALS)[number];
export type Channel = 1 | 2;

/** A port has three channels: two outputs, then the input. Indexes count the channels of all ports from 1. */
const CHANNELS_PER_PORT = 3;

export function outputIndex(port: number, channel: Channel): number {
  return (port - 1) * CHANNELS_PER_PORT + channel;
}

/** The channel that the user has named for a signal. */
export function channelOf(device: Device, signal: Signal): Channel | undefined {
  const channel = asObject(device.preferences.smokeWiring)[signal];
  return channel === 1 || channel === 2 ? channel : undefined;
}

/** The preferences that record a channel. One channel cannot carry both signals, so the other may be forgotten. */
export function withChannel(device: Device, signal: Signal, channel: Channel): JsonObject {
  const others = SIGNALS.filter((other) => other !== signal && channelOf(device, other) !== channel);
  const kept = Object.fromEntries(others.map((other) => [other, channelOf(device, other)]));
  return { smokeWiring: { ...kept, [signal]: channel } };
}

const EFFECTS: Record<Signal, string> = { test: 'sound', hush: 'hush' };

/** The `guard` for switching an output on, when it is known to be wired to an alarm. */
export function guardOfOutput(device: Device, index: number): string | undefined {
  const port = Math.ceil(index / CHANNELS_PER_PORT);
  const signal = SIGNALS.find((one) => channelOf(device, one) === index - (port - 1) * CHANNELS_PER_PORT);
  return signal && `${EFFECTS[signal]} the alarm on port ${port} of ${device.name}`;
}

/** The same for a raw OXRS command. */
export function guardOfCommand(device: Device, command: JsonObject): string | undefined {
  return asArray(command.outputs)
    .map(asObject)
    .filter((entry) => entry.command === 'on' || entry.command === 'pulse')
    .map((entry) => guardOfOutput(device, asNumber(entry.index) ?? 0))
    .find((guard) => guard !== undefined);
}
