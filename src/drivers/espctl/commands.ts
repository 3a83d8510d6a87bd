import { confirmed } from '../../core/outcome.js';
import type { Commands } from '../capabilities/config.js';
import type { Link } from '../link.js';
import { oxrsOf } from '../oxrs/client.js';
import { espctlOf } from './client.js';
import { restartedBy } from './restart.js';

export function open(link: Link): Commands {
  const client = link.shared(espctlOf);
  return {
    schema: async () => (await link.shared(oxrsOf).adoptPayload()).commandSchema,

    async send(command) {
      await link.shared(oxrsOf).requireReachable();
      const run = () => client.command(command);
      return {
        sends: [client.describeCommand(command)],
        async perform() {
          if (command.restart) return confirmed((await restartedBy(link, run)).answer);
          const answer = await run();
          if (answer.ventilation) await (await import('./ventilation.js')).awaitUnit(link, answer);
          return confirmed(answer);
        },
      };
    },
  };
}
