import { EspctlError } from '../../core/errors.js';
import type { JsonObject } from '../../core/json.js';
import { type Effect, hazard, type Report, sent } from '../../core/outcome.js';
import type { Commands } from '../capabilities/config.js';
import type { DeviceContext } from '../context.js';
import { restartReport } from '../rejoin.js';
import { alarmEffectOfCommand } from './alarm-wiring.js';
import { oxrsOf } from './client.js';
import { checkTextValues } from './hazards.js';
import { untilRestarted } from './restart.js';
import { complaintDuring } from './side-channel.js';

const LOG_DELAY_MS = 250;
const NO_ANSWER = 'OXRS firmware does not report whether it ran a command.';

export function commandEffects({ device }: DeviceContext, command: JsonObject, force: boolean): Effect[] {
  const effects = hazard(alarmEffectOfCommand(device, command));
  return command.restart ? [...effects, { kind: 'restart', force }] : effects;
}

export function open(context: DeviceContext): Commands {
  const client = context.shared(oxrsOf);

  async function deliver(command: JsonObject, signal: AbortSignal): Promise<Report<JsonObject>> {
    const send = (): Promise<void> => client.command(command, signal);
    if (command.restart === true) {
      const { isProven } = await untilRestarted(context, send, signal);
      return Object.keys(command).length === 1 ? restartReport(isProven, command) : sent(command, NO_ANSWER);
    }
    const complaint = await complaintDuring(context, LOG_DELAY_MS, send, signal);
    if (complaint === undefined) return sent(command, NO_ANSWER);
    throw new EspctlError('REFUSED', `The device skipped all or part of the command: "${complaint}".`, {
      maybeApplied: true,
    });
  }

  return {
    schema: async (signal) => (await client.adoptPayload(signal)).commandSchema,
    async send({ document: command, force }, signal) {
      checkTextValues(command);
      await client.requireReachable(signal);
      const effects = commandEffects(context, command, force);
      return { sends: [client.describeCommand(command)], effects, perform: (signal) => deliver(command, signal) };
    },
  };
}
