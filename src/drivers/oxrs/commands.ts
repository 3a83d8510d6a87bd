import { EspctlError } from '../../core/errors.js';
import type { JsonObject } from '../../core/json.js';
import { type Report, sent } from '../../core/outcome.js';
import type { Commands } from '../capabilities/config.js';
import type { Link } from '../link.js';
import { restartReport } from '../rejoin.js';
import { oxrsOf } from './client.js';
import { checkWords } from './hazards.js';
import { untilRestarted } from './restart.js';
import { complaintDuring } from './side-channel.js';

const LOG_DELAY_MS = 250;
const NO_ANSWER = 'OXRS firmware does not say whether it obeyed a command.';

export function open(link: Link): Commands {
  const client = link.shared(oxrsOf);

  async function deliver(command: JsonObject): Promise<Report<JsonObject>> {
    const send = (): Promise<void> => client.command(command);
    if (command.restart === true) {
      const { isProven } = await untilRestarted(link, send);
      return Object.keys(command).length === 1 ? restartReport(isProven, command) : sent(command, NO_ANSWER);
    }
    const complaint = await complaintDuring(link, LOG_DELAY_MS, send);
    if (complaint === undefined) return sent(command, NO_ANSWER);
    throw new EspctlError('REFUSED', `It skipped the command, or a part of it: "${complaint}".`, {
      maybeApplied: true,
    });
  }

  return {
    schema: async () => (await client.adoptPayload()).commandSchema,
    async send(command) {
      checkWords(command);
      await client.requireReachable();
      return { sends: [client.describeCommand(command)], perform: () => deliver(command) };
    },
  };
}
