import { asObject, asString, type JsonObject } from '../../core/json.js';
import { fanLeftAlone } from '../../protocols/comfoair/commands.js';

export const FLUE_GAS = 'can draw flue gas from a stove, fireplace or boiler into the house';

/** The effect of a command key that needs `--yes`, if it has one. It completes "This will …". */
export function guardOfKey(key: string): string | undefined {
  const alone = fanLeftAlone(key);
  return alone && `run the ${alone} fan alone for an hour, which ${FLUE_GAS}`;
}

/** The same for a raw command to the bundled firmware. */
export function guardOfVentilationCommand(command: JsonObject): string | undefined {
  return guardOfKey(asString(asObject(command.ventilation).key) ?? '');
}
