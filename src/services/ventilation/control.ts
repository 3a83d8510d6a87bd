import type { Result } from '../../core/outcome.js';
import type { VentilationChange } from '../../drivers/capabilities/ventilation.js';
import { FLUE_GAS, parseCommand, ventilationHazard } from '../../drivers/capabilities/ventilation-commands.js';
import { runJob } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';

/** Sends one of the bridge's command keys, and waits for the metric that proves its effect. */
export function commandVentilation(
  session: Session,
  key: string,
  payload?: string,
): Promise<Result<VentilationChange>[]> {
  const command = parseCommand(key, payload);
  const guard = ventilationHazard(key);
  return runJob(session, {
    capability: 'ventilation',
    guard: guard && `${guard}, on`,
    async plan(ventilation, context, signal) {
      if (guard) context.warn(`Running one fan alone ${FLUE_GAS}. End it with \`espctl ventilation balance both\`.`);
      const action = await ventilation.send(command, signal);
      // The user has agreed to the hazard once for all units, before any was contacted.
      return guard ? { ...action, effects: action.effects?.filter(({ kind }) => kind !== 'hazard') } : action;
    },
  });
}
