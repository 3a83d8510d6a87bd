import { EspctlError } from '../../core/errors.js';
import { asObject, type JsonObject } from '../../core/json.js';
import { mapPlan, type Result } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import { runJob } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import type { Task } from '../../runtime/task.js';
import { applyEdits, checkDocument, faultOf, isEmpty, readEdits } from './edits.js';
import { fillIn } from './form.js';
import { propertiesOf, type Schema, standAlone } from './schema.js';
import { masked } from './secrets.js';
import { type Validator, validatorFor } from './validate.js';

async function askForCommand(
  task: Task,
  schema: Schema,
  validate: Validator,
  signal: AbortSignal,
): Promise<JsonObject> {
  const check = (command: JsonObject): string | undefined =>
    Object.keys(command).length === 0 ? 'Choose something to send.' : faultOf(command, validate, {})?.message;
  const form = { title: `Command for ${task.label}`, schema, start: {}, submit: 'Send', faultOf: check };
  const command = await task.ask(signal, (prompter) => fillIn(prompter, form));
  if (command) return command;
  if (task.session.ui.prompter) throw new EspctlError('NEEDS_CONSENT', 'Cancelled; nothing was sent.');
  throw new EspctlError('USAGE', 'No command was given. Write it as KEY=VALUE.', {
    hint: `Commands: ${listed(Object.keys(propertiesOf(schema))) || 'none'}. See \`espctl config schema --commands\`.`,
  });
}

/** Sends a raw command. The driver declares its effects, so the same guards apply as for a dedicated command. */
export async function sendCommand(
  session: Session,
  { words = [], file, force = false }: { words?: string[]; file?: string; force?: boolean },
): Promise<Result<JsonObject>[]> {
  const assignments = words.map((word) => (/[={]/.test(word) ? word : `${word}=true`));
  const edits = await readEdits({ words: assignments, file }, session.signal);
  return runJob(session, {
    capability: 'commands',
    async plan(commands, context, signal) {
      const schema = standAlone((await commands.schema?.(signal)) ?? {});
      const validate = await validatorFor(schema, force);
      const document = isEmpty(edits)
        ? await askForCommand(context, schema, validate, signal)
        : applyEdits({}, schema, edits);
      masked(document);
      if (commands.schema) checkDocument(document, validate, { force, sources: edits.sources });
      return mapPlan(await commands.send({ words, document, force }, signal), (answer) => asObject(masked(answer)));
    },
  });
}
