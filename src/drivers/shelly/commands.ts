import { isObject, type Json, type JsonObject } from '../../core/json.js';
import { confirmed, type Effect, hazard, sent } from '../../core/outcome.js';
import type { Commands } from '../capabilities/config.js';
import type { DeviceContext } from '../context.js';
import { shellyOf } from './client.js';
import { planRequest } from './gen1/commands.js';
import { planMethod } from './gen2/commands.js';
import { checkRestart } from './lifecycle.js';

const asDocument = (answer: Json): JsonObject => (isObject(answer) ? answer : { result: answer });

export function open(context: DeviceContext): Commands {
  const { api } = context.shared(shellyOf);
  return {
    async send(command, signal) {
      const { force } = command;
      const { call, isQuestion, writes, restarts, danger } = await (api.gen === 1
        ? planRequest(api, command)
        : planMethod(api, command));
      if (restarts) await checkRestart(context, { force }, signal);
      const effects: Effect[] = hazard(danger && `${danger} on ${context.device.name}`);
      if (writes) effects.push({ kind: 'write' });
      if (restarts) effects.push({ kind: 'restart', force });
      return {
        sends: [call.text],
        effects,
        async perform(signal) {
          const answer = asDocument(await call.send(signal));
          return isQuestion
            ? confirmed(answer)
            : sent(answer, 'The device accepted the command. Nothing was read back.');
        },
      };
    },
  };
}
