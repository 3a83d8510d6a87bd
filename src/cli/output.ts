import { once } from 'node:events';
import { abortable } from '../core/async.js';
import { EXIT_CODES } from '../core/errors.js';
import { isNotice, type Stamped, type StreamEvent, type StreamNotice } from '../core/events.js';
import { type ErrorReport, exitCodeOf, hasReport, type Report, type Result, reportError } from '../core/outcome.js';
import { redact } from '../core/secrets.js';
import { count, listed, printable } from '../core/text.js';
import type { Prompter, Ui } from '../runtime/ui.js';
import { readerIsGone, stopSignal } from './process.js';
import { Progress } from './progress.js';
import { canPrompt, createPrompter } from './prompter.js';
import { errorStyle, printableCopy, style, toJson } from './style.js';
import { wrapFor } from './wrap.js';

/** A result that carries data. */
export type Reported<T> = Report<T> & { device: string };

/** A line that gets no tick, although the device confirmed it. */
export interface Doubtful {
  doubtful: string;
}

/** How a command shows its results to a person. Every view gets copies that are safe to print. */
export type ResultsView<T> =
  /** What follows the device's name on its line. */
  | ((data: T) => string | Doubtful)
  /** The whole text for the devices that reported. Failures are shown apart, as always. */
  | { whole(reported: Reported<T>[], all: Result<T>[]): string };

/** Everything that a command prints, and the exit code that follows from it. */
export class Output implements Ui {
  json: boolean;
  quiet = false;
  exitCode = 0;
  readonly #progress = new Progress();
  #isStreaming = false;
  #hasPrintedDocument = false;

  constructor(json: boolean) {
    this.json = json;
  }

  get prompter(): Prompter | undefined {
    return canPrompt() && !this.json ? createPrompter(this.#progress) : undefined;
  }

  /** Whether a person is reading stdout, so that it may be drawn on. */
  get isTerminal(): boolean {
    return Boolean(process.stdout.isTTY) && !this.json && !this.quiet;
  }

  /** Like `results`, for a command that only reads: its lines do not say "confirmed" or "sent". */
  readings<T>(results: Result<T>[], view: ResultsView<T>, exitCode?: number): void {
    this.results(results, view, exitCode, readingLine);
  }

  /** Prints the results of a job on devices, and sets the exit code. */
  results<T>(results: Result<T>[], view: ResultsView<T>, exitCode = exitCodeOf(results), line = changeLine): void {
    this.exitCode = exitCode;
    const needsAttention = (result: Result<T>): boolean => !result.ok || (hasReport(result) && !!result.finding);
    if (this.json) {
      this.#document({ results });
      return;
    }
    const shown = printableCopy(this.quiet ? results.filter(needsAttention) : results);
    const reported = shown.filter(hasReport);
    const lines = typeof view === 'function' ? reported.map((result) => line(result, view(result.data))) : [];
    if (typeof view !== 'function' && reported.length > 0) lines.push(view.whole(reported, shown));
    this.#print([...lines, ...shown.flatMap(dryRunLines)].join('\n'));
    for (const text of skippedLines(shown)) this.say(text);
    for (const result of shown.filter(({ ok }) => !ok)) {
      const error = result.error ?? { message: 'Not tried, because the run was halted.' };
      this.#printError(errorLines(`${errorStyle.red('✘')} ${result.device}:`, error));
    }
  }

  /** Prints the answer of a command that is about no device. */
  data<T>(data: T, view: (data: T) => string, exitCode = 0): void {
    this.exitCode = exitCode;
    if (this.json) this.#document({ data });
    else if (!this.quiet || exitCode !== 0) this.#print(view(printableCopy(data)));
  }

  /** Prints a stream, no faster than its reader takes it. A view may return undefined to show nothing. */
  async stream<E extends StreamEvent>(
    lines: AsyncIterable<Stamped<E | StreamNotice>>,
    view: (line: Stamped<E>) => string | undefined,
  ): Promise<void> {
    for await (const line of lines) {
      this.#isStreaming = true;
      if (this.json) await this.write(`${toJson(line)}\n`);
      else if (isNotice(line)) this.warn(describeNotice(line));
      else {
        const text = this.quiet ? undefined : view(printableCopy(line as Stamped<E>));
        if (text !== undefined) await this.write(`${text}\n`);
      }
    }
  }

  /** Says that the command prints a stream by itself, so that an error becomes its last line. */
  beginStream(): void {
    this.#isStreaming = true;
  }

  /** Writes to stdout as it is, and waits while the reader is behind. The caller answers for what is in it. */
  async write(chunk: string | Uint8Array): Promise<void> {
    this.#progress.erase();
    if (process.stdout.write(chunk)) return;
    const drained = once(process.stdout, 'drain').catch(() => {});
    await abortable(drained, stopSignal);
  }

  error(thrown: unknown): void {
    const error = reportError(thrown);
    this.#progress.stop();
    if (error.code === 'INTERRUPTED' && (readerIsGone() || this.#isStreaming || !this.json)) return;
    this.exitCode = EXIT_CODES[error.code];
    if (!this.json || this.#hasPrintedDocument) {
      this.#printError(errorLines(errorStyle.red('Error:'), printableCopy(error)));
    } else if (this.#isStreaming) {
      this.#print(toJson({ type: 'error', time: new Date().toISOString(), ok: false, error }));
    } else this.#document({ error });
  }

  warn(text: string): void {
    this.#printError(wrapFor(process.stderr, `${errorStyle.yellow('Warning:')} ${printable(redact(text))}`));
  }

  /** Prints a message that is not a result, on stderr. */
  say(text: string): void {
    if (!this.quiet) this.#printError(wrapFor(process.stderr, printable(redact(text))));
  }

  debug(line: string): void {
    this.#printError(errorStyle.dim(line));
  }

  progress(subject: string, text: string | undefined, fraction?: number): void {
    if (!this.quiet) this.#progress.set(subject, text && redact(text), fraction);
  }

  #document(body: object): void {
    this.#hasPrintedDocument = true;
    const ok = this.exitCode === 0 && !stopSignal.aborted;
    if (!ok || !this.quiet) this.#print(toJson({ ok, ...body }, process.stdout.isTTY ? 2 : undefined));
  }

  #print(text: string): void {
    this.#progress.stop();
    if (text !== '') process.stdout.write(`${text}\n`);
  }

  #printError(text: string): void {
    this.#progress.erase();
    process.stderr.write(`${text}\n`);
  }
}

const MARKS = { confirmed: style.green('✔'), unchanged: style.green('='), sent: style.yellow('→') };
const UNSURE = style.yellow('?');

function changeLine(result: Reported<unknown>, shown: string | Doubtful): string {
  const { outcome } = result;
  const verdict = outcome === 'sent' ? style.yellow('(sent, not confirmed)') : style.dim(`(${outcome})`);
  return reportLine(result, shown, MARKS[outcome], ` ${verdict}`);
}

function readingLine(result: Reported<unknown>, shown: string | Doubtful): string {
  return reportLine(result, shown, result.outcome === 'sent' ? UNSURE : MARKS.confirmed, '');
}

function reportLine(result: Reported<unknown>, shown: string | Doubtful, usualMark: string, suffix: string): string {
  const [text, mark] = typeof shown === 'string' ? [shown, usualMark] : [shown.doubtful, UNSURE];
  const [first, ...rest] = text.split('\n');
  const head = `${result.finding ? style.red('!') : mark} ${style.bold(result.device)}: ${first}${suffix}`;
  return wrapFor(process.stdout, [head, ...rest, ...(result.note ? [style.dim(result.note)] : [])].join('\n  '));
}

function dryRunLines(result: Result<unknown>): string[] {
  if (result.outcome !== 'skipped' || result.reason !== 'dry-run') return [];
  return [`· ${style.bold(result.device)}: would send (dry run)`, ...result.data.wouldSend.map((line) => `  ${line}`)];
}

/** Says how many members of a group lacked the named entity, output or light. */
function skippedLines(results: Result<unknown>[]): string[] {
  const namesByMissing = new Map<string, string[]>();
  for (const result of results) {
    const missing = 'missing' in result && result.missing;
    if (missing && !namesByMissing.get(missing)?.push(result.device)) namesByMissing.set(missing, [result.device]);
  }
  return [...namesByMissing].map(
    ([missing, names]) => `Skipped ${count(names.length, 'device')} with no ${missing}: ${listed(names, 6)}.`,
  );
}

function errorLines(lead: string, { message, hint, maybeApplied }: Omit<ErrorReport, 'code'>): string {
  const caution = maybeApplied ? ['The change may have taken effect anyway.'] : [];
  const lines = [`${lead} ${message}`, ...caution, ...(hint ? [errorStyle.dim(hint)] : [])];
  return wrapFor(process.stderr, lines.join('\n  '));
}

export function describeNotice(notice: Stamped<StreamNotice>): string {
  const subject = notice.device === undefined ? '' : `${notice.device}: `;
  if (notice.type === 'lost') return `${subject}lost; trying again. ${notice.error.message}`;
  if (notice.type === 'gap') return `${subject}back. What happened since ${notice.since} was missed.`;
  return `${subject}${count(notice.count, 'line')} dropped, because the reader was too slow.`;
}

/** The local time of day of a stream's line. */
export function clock(time: string): string {
  return style.dim(new Date(time).toTimeString().slice(0, 8));
}
