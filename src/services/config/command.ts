import { EspctlError } from '../../core/errors.js';
import { asObject, type JsonObject } from '../../core/json.js';
import { isAction, mapPlan, type Result } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import type { DeviceContext } from '../../drivers/context.js';
import { checkSafeToRestart } from '../../runtime/restart-guard.js';
import { runJob } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import type { Task } from '../../runtime/task.js';
import { guardOfCommand } from '../smoke/wiring.js';
import { guardOfVentilationCommand } from '../ventilation/guard.js';
import { applyEdits, checkDocument, type Edits, faultOf, isEmpty } from './edits.js';
import { fillIn } from './form.js';
import { propertiesOf, type Schema, standAlone } from './schema.js';
import { masked } from './secrets.js';
import { type Validator, validatorFor } from './validate.js';

async function askForCommand(
  context: DeviceContext & Task,
  schema: Schema,
  validate: Validator,
  signal: AbortSignal,
): Promise<JsonObject> {
  const check = (command: JsonObject): string | undefined =>
    Object.keys(command).length === 0 ? 'Choose something to send.' : faultOf(command, validate, {})?.message;
  const form = { title: `Command for ${context.device.name}`, schema, start: {}, submit: 'Send', faultOf: check };
  const command = await context.ask(signal, (prompter) => fillIn(prompter, form));
  if (command) return command;
  if (context.session.ui.prompter) throw new EspctlError('NEEDS_CONSENT', 'Cancelled; nothing was sent.');
  throw new EspctlError('USAGE', 'Say which command to send, as KEY=VALUE.', {
    hint: `It has: ${listed(Object.keys(propertiesOf(schema))) || 'none'}. See \`espctl config schema --commands\`.`,
  });
}

/** Sends any command of a device's schema, under the same guards as the command that is made for its effect. */
export function sendCommand(session: Session, edits: Edits, force = false): Promise<Result<JsonObject>[]> {
  return runJob(session, {
    capability: 'commands',
    async plan(commands, context, signal) {
      const schema = standAlone(await commands.schema(signal));
      const validate = await validatorFor(schema, force);
      const command = isEmpty(edits)
        ? await askForCommand(context, schema, validate, signal)
        : applyEdits({}, schema, edits);
      masked(command);
      checkDocument(command, validate, { force, sources: edits.sources });
      if (command.restart) await checkSafeToRestart(context, force, signal);
      // Firmware that can veto a restart describes how to overrule it.
      const overrules = force && command.restart === true && 'force' in propertiesOf(schema);
      const planned = await commands.send(overrules ? { ...command, force } : command, signal);
      const step = mapPlan(planned, (answer) => asObject(masked(answer)));
      return isAction(step)
        ? {
            ...step,
            guard: step.guard ?? guardOfCommand(context.device, command) ?? guardOfVentilationCommand(command),
          }
        : step;
    },
  });
}
