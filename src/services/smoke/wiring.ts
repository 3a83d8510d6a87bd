import { EspctlError } from '../../core/errors.js';
import type { JsonObject } from '../../core/json.js';
import { type Channel, channelOf, type Purpose } from '../../drivers/capabilities/smoke.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { Task } from '../../runtime/task.js';

const CHOICES: { name: string; value: Channel }[] = [
  { name: 'Channel 1 (pin 2 of the RJ45 plug)', value: 1 },
  { name: 'Channel 2 (pin 3 of the RJ45 plug)', value: 2 },
];

/** Nothing on a device says which channel is which, and a wrong guess would hush an alarm that was to be tested. */
export async function askForChannel(
  context: DeviceContext & Task,
  purpose: Purpose,
  signal: AbortSignal,
): Promise<Channel> {
  const wired = `is wired to the alarm's ${purpose.toUpperCase()}`;
  const question = `Which channel of a port on ${context.device.name} ${wired}?`;
  const channel = await context.ask(signal, (prompter) => prompter.choose(question, CHOICES));
  if (channel !== undefined) return channel;
  throw new EspctlError('USAGE', `espctl does not know which channel ${wired}.`, {
    hint: 'Add --channel 1 (pin 2 of the RJ45 plug) or --channel 2 (pin 3). It is remembered once it has worked.',
  });
}

/** One channel cannot serve both purposes, so storing it for one may clear it for the other. */
export function storeChannel(context: DeviceContext, purpose: Purpose, channel: Channel): void {
  const other = purpose === 'test' ? 'hush' : 'test';
  const otherChannel = channelOf(context.device, other);
  if (otherChannel === channel) {
    context.warn(`Channel ${channel} was stored for ${other}, so \`smoke ${other}\` will ask for its channel again.`);
  }
  const kept: JsonObject = otherChannel && otherChannel !== channel ? { [other]: otherChannel } : {};
  context.remember({ preferences: { smokeWiring: { ...kept, [purpose]: channel } } });
}
