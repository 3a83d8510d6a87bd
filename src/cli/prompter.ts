import { messageOf } from '../core/errors.js';
import { keepSecret, redact } from '../core/secrets.js';
import { printable } from '../core/text.js';
import type { Choice, Prompter } from '../runtime/ui.js';
import { interrupt, stopSignal } from './process.js';
import type { Progress } from './progress.js';
import { style } from './style.js';
import { breakLine, HANG, roomOn } from './wrap.js';

/** What inquirer puts around a question. */
const PROMPT_MARGIN = '?  (y/N) y'.length;
const CTRL_D = '\x04';

/** inquirer does not check for a terminal: it would wait on a pipe, and take an empty line for "yes". */
export function canPrompt(): boolean {
  return Boolean(process.stdin.isTTY && process.stdout.isTTY && process.stderr.isTTY && !process.env.ESPCTL_NO_PROMPT);
}

function shown<T>(choices: Choice<T>[]): (Choice<T> & { short: string })[] {
  const width = Math.max(...choices.map(({ name }) => name.length));
  return choices.map(({ name, description, value }) => ({
    name: description ? `${printable(name).padEnd(width)}  ${style.dim(description)}` : printable(name),
    short: printable(name),
    value,
  }));
}

/** Ctrl-D on an empty line closes the prompt's input, and inquirer would wait on for ever. */
function stopAtEndOfInput(text: string | undefined): void {
  if (text === CTRL_D) setImmediate(() => process.stdin.isPaused() && !stopSignal.aborted && interrupt('SIGINT'));
}

/** Prompts on stderr, so that stdout holds results alone. */
export function createPrompter(progress: Progress): Prompter {
  const ask = <T>(type: string, message: string, settings: object): Promise<T> =>
    progress.hidden(async () => {
      const { default: inquirer } = await import('inquirer');
      const prompt = inquirer.createPromptModule({ output: process.stderr, signal: stopSignal });
      process.stdin.on('keypress', stopAtEndOfInput);
      try {
        const lines = breakLine(printable(message), roomOn(process.stderr) - PROMPT_MARGIN);
        const question = { type, name: 'answer', message: lines.join(`\n${HANG}`), ...settings };
        return (await prompt(question as Parameters<typeof prompt>[0] & object)).answer as T;
      } catch (error) {
        // In a prompt Ctrl-C is a key press, not a signal.
        if (error instanceof Error && error.name === 'ExitPromptError' && !stopSignal.aborted) interrupt('SIGINT');
        throw stopSignal.aborted ? stopSignal.reason : error;
      } finally {
        process.stdin.off('keypress', stopAtEndOfInput);
      }
    });

  return {
    confirm: (question, byDefault = false) => ask('confirm', question, { default: byDefault }),
    choose: (question, choices, byDefault) =>
      ask('select', question, { choices: shown(choices), default: byDefault, pageSize: 12 }),
    chooseMany: (question, choices, ticked = []) =>
      ask('checkbox', question, {
        choices: shown(choices).map((choice) => ({ ...choice, checked: ticked.includes(choice.value) })),
        pageSize: 12,
      }),
    text: (question, { default: byDefault, check } = {}) =>
      ask('input', question, {
        default: byDefault && printable(byDefault),
        validate(answer: string) {
          try {
            check?.(answer);
            return true;
          } catch (error) {
            return printable(redact(messageOf(error)));
          }
        },
      }),
    secret: async (question) => keepSecret(await ask<string>('password', question, { mask: '*' })),
  };
}
