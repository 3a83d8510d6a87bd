import type { Device } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import { asArray, asNumber, asObject, type JsonObject } from '../../core/json.js';
import { type Effect, hazard } from '../../core/outcome.js';
import type { OutputState } from '../capabilities/outputs.js';
import { type AlarmOutputs, channelOf } from '../capabilities/smoke.js';
import type { DeviceContext } from '../context.js';
import { SD16_PORTS, sd16Index, sd16Port } from './io-board.js';

const mayDriveAlarm = ({ type, interlockIndex }: OutputState): boolean =>
  type !== 'motor' && interlockIndex === undefined;

/** The ports of an SD16 board, on either firmware. */
export function sd16Outputs(context: DeviceContext): Pick<AlarmOutputs, 'portCount' | 'read'> {
  return {
    portCount: SD16_PORTS,
    async read(port, channel, signal) {
      const output = await (await context.use('outputs')).read(sd16Index(port, channel), signal);
      if (mayDriveAlarm(output)) return output;
      const what = output.type === 'motor' ? 'is a motor' : `is interlocked with output ${output.interlockIndex}`;
      throw new EspctlError(
        'UNSAFE',
        `Output ${output.index} on port ${port} ${what}, so it is not wired to an alarm.`,
        {
          hint: 'Check the port, or fix its entry under `outputs` with `espctl config edit`.',
        },
      );
    },
  };
}

export function effectsOfSwitch(device: Device, state: 'on' | 'off', output: OutputState): Effect[] {
  return state === 'on' && mayDriveAlarm(output) ? hazard(alarmEffectOfOutput(device, output.index)) : [];
}

/** What switching an output on does to the alarm that it is known to be wired to. It completes "This will …". */
function alarmEffectOfOutput(device: Device, index: number): string | undefined {
  const port = sd16Port(index);
  const purpose = (['test', 'hush'] as const).find((one) => {
    const channel = channelOf(device, one);
    return channel && sd16Index(port, channel) === index;
  });
  return purpose && `${purpose === 'test' ? 'sound' : 'hush'} the alarm on port ${port} of ${device.name}`;
}

/** The same for a raw OXRS command. */
export function alarmEffectOfCommand(device: Device, { outputs }: JsonObject): string | undefined {
  return asArray(outputs)
    .map(asObject)
    .filter(({ command }) => command === 'on' || command === 'pulse')
    .map(({ index }) => alarmEffectOfOutput(device, asNumber(index) ?? 0))
    .find(Boolean);
}
