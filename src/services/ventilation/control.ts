import type { Result } from '../../core/outcome.js';
import type { VentilationChange } from '../../drivers/capabilities/ventilation.js';
import { parseCommand } from '../../protocols/comfoair/commands.js';
import { runJob } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { FLUE_GAS, guardOfKey } from './guard.js';

/** Sends one of the bridge's command keys, and waits for the metric that proves its effect. */
export function commandVentilation(
  session: Session,
  key: string,
  payload?: string,
): Promise<Result<VentilationChange>[]> {
  const command = parseCommand(key, payload);
  const guard = guardOfKey(key);
  return runJob(session, {
    capability: 'ventilation',
    guard: guard && `${guard}, on`,
    plan(ventilation, context, signal) {
      if (guard) context.warn(`Running one fan alone ${FLUE_GAS}. End it with \`espctl ventilation balance both\`.`);
      return ventilation.send(command, signal);
    },
  });
}
