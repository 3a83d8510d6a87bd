import { confirmed } from '../../core/outcome.js';
import type { Commands } from '../capabilities/config.js';
import type { DeviceContext } from '../context.js';
import { oxrsOf } from '../oxrs/client.js';
import { espctlOf } from './client.js';
import { restartedBy } from './restart.js';

export function open(context: DeviceContext): Commands {
  const client = context.shared(espctlOf);
  return {
    schema: async (signal) => (await context.shared(oxrsOf).adoptPayload(signal)).commandSchema,

    async send(command, signal) {
      await context.shared(oxrsOf).requireReachable(signal);
      const run = () => client.command(command, signal);
      return {
        sends: [client.describeCommand(command)],
        async perform(signal) {
          if (command.restart) return confirmed((await restartedBy(context, run, signal)).answer);
          const answer = await run();
          if (answer.ventilation) await (await import('./ventilation.js')).awaitUnit(context, answer, signal);
          return confirmed(answer);
        },
      };
    },
  };
}
