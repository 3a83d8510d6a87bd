import type { Device } from '../../core/device.js';
import { EspctlError, toEspctlError } from '../../core/errors.js';
import { asObject, type JsonObject } from '../../core/json.js';
import { mapPlan, type Result } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import { driverOf } from '../../drivers/index.js';
import { isReady, resolveDevices } from '../../runtime/resolve.js';
import { type Job, runOn } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import type { Task } from '../../runtime/task.js';
import { applyEdits, checkDocument, type Edits, faultOf, isEmpty, readEdits } from './edits.js';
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
  const { signal } = session;
  const fromFile = await readEdits({ file }, signal);
  const editsOf = async (typed: string[]): Promise<Edits> => {
    const edits = await readEdits({ words: typed.map((word) => (/[={]/.test(word) ? word : `${word}=true`)) }, signal);
    return { ...edits, sources: [...fromFile.sources, ...edits.sources] };
  };
  const parse = async (typed: string[]): Promise<JsonObject> => {
    const document = applyEdits({}, {}, await editsOf(typed));
    masked(document);
    return document;
  };
  const job: Job<'commands', JsonObject> = {
    capability: 'commands',
    async plan(commands, context, signal) {
      let document: JsonObject;
      if (commands.schema) {
        const schema = standAlone(await commands.schema(signal));
        const validate = await validatorFor(schema, force);
        const edits = await editsOf(words);
        document = isEmpty(edits)
          ? await askForCommand(context, schema, validate, signal)
          : applyEdits({}, schema, edits);
        masked(document);
        checkDocument(document, validate, { force, sources: edits.sources });
      } else {
        if (words.length === 0 && file === undefined) {
          throw new EspctlError('USAGE', 'No command was given.', { hint: 'See `espctl device command --help`.' });
        }
        document = await parse([]);
      }
      const action = await commands.send({ words, document, parse, force }, signal);
      return mapPlan(action, (answer) => asObject(masked(answer)));
    },
  };
  const malformed = await editsOf(words).then(() => undefined, toEspctlError);
  const candidates = await resolveDevices(session, job);
  const acceptsText = (device: Device): boolean => !driverOf(device.kind).hasKeyedCommands;
  if (malformed && !candidates.filter(isReady).some(acceptsText)) throw malformed;
  return runOn(session, candidates, job);
}
