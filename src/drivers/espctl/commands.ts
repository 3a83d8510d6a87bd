import { asObject, asString, type JsonObject } from '../../core/json.js';
import { confirmed, hazard } from '../../core/outcome.js';
import type { Commands } from '../capabilities/config.js';
import { ventilationHazard } from '../capabilities/ventilation-commands.js';
import type { DeviceContext } from '../context.js';
import { oxrsOf } from '../oxrs/client.js';
import { commandEffects } from '../oxrs/commands.js';
import { espctlOf } from './client.js';
import { restartedBy } from './restart.js';

export function open(context: DeviceContext): Commands {
  const client = context.shared(espctlOf);
  return {
    schema: async (signal) => (await context.shared(oxrsOf).adoptPayload(signal)).commandSchema,

    async send({ document, force }, signal) {
      // The firmware has an alarm check of its own, which `force` overrules.
      const command = force && document.restart === true ? { ...document, force } : document;
      await context.shared(oxrsOf).requireReachable(signal);
      return {
        sends: [client.describeCommand(command)],
        effects: [
          ...commandEffects(context, command, force),
          ...hazard(ventilationHazard(asString(asObject(command.ventilation).key) ?? '')),
        ],
        async perform(signal) {
          const run = (): Promise<JsonObject> => client.command(command, signal);
          if (command.restart) return confirmed((await restartedBy(context, run, signal)).answer);
          const answer = await run();
          if (answer.ventilation) await (await import('./ventilation.js')).awaitUnit(context, answer, signal);
          return confirmed(answer);
        },
      };
    },
  };
}
