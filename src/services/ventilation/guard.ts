import { asObject, asString, type JsonObject } from '../../core/json.js';
import { ventilationHazard } from '../../drivers/capabilities/ventilation-commands.js';

export function guardOfVentilationCommand(command: JsonObject): string | undefined {
  return ventilationHazard(asString(asObject(command.ventilation).key) ?? '');
}
