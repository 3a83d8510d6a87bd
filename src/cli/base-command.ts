import { Command, type Interfaces, Parser } from '@oclif/core';
import { EspctlError } from '../core/errors.js';
import { redact } from '../core/secrets.js';
import { onTrace } from '../core/trace.js';
import { Session, type Settings } from '../runtime/session.js';
import { guardDefinitions, shieldArguments, unshield, usageError, wantsJson } from './argv.js';
import { type deviceFlags, outputFlags, readFlags } from './flags.js';
import { Output } from './output.js';
import { stopSignal } from './process.js';

type FlagsOf<C extends typeof Command> = Interfaces.InferredFlags<typeof outputFlags & C['flags']>;

/** Parses, opens a session, and turns whatever happens into output and an exit code. Commands add `execute`. */
export abstract class BaseCommand<C extends typeof Command> extends Command {
  static override baseFlags = outputFlags;
  /** The arguments that may start with a dash, such as a pattern. */
  static dashArguments: RegExp | undefined;

  /** The `options` of its arguments are only suggestions for help and completion. The command checks the values. */
  static suggestsOptions = false;

  protected args!: Interfaces.InferredArgs<C['args']>;
  protected flags!: FlagsOf<C>;
  protected session!: Session;
  protected readonly out = new Output(wantsJson(this.argv));

  protected abstract execute(): Promise<void>;

  /** Returns the exit code. */
  async run(): Promise<number> {
    const command = (this.id ?? '').replaceAll(':', ' ');
    try {
      await this.#parse(command);
      const settings = this.settings();
      this.session = new Session({ command, settings, env: process.env, signal: stopSignal, ui: this.out });
      await this.execute().finally(() => this.session.close());
    } catch (error) {
      this.out.error(error);
      if (this.flags?.debug && error instanceof Error && !(error instanceof EspctlError)) {
        this.out.debug(redact(error.stack ?? ''));
      }
    }
    return this.out.exitCode;
  }

  /** The shared flags that this command has. */
  protected settings(): Settings {
    const flags = this.flags as Partial<Interfaces.InferredFlags<typeof deviceFlags>>;
    const {
      device: devices,
      exclude: excluded,
      broker,
      timeout: timeoutMs,
      concurrency,
      'dry-run': dryRun,
      yes,
      strict,
    } = flags;
    const readOnly = this.ctor.flags?.yes === readFlags.yes;
    return { devices, excluded, broker, timeoutMs, concurrency, dryRun, yes, strict, readOnly };
  }

  async #parse(command: string): Promise<void> {
    const {
      args,
      baseFlags,
      flags: ownFlags,
      strict,
      dashArguments,
      suggestsOptions,
    } = this.ctor as unknown as typeof BaseCommand;
    const flags = { ...baseFlags, ...ownFlags };
    guardDefinitions(args, flags);
    if (suggestsOptions) for (const arg of Object.values(args)) arg.options = undefined;
    this.parsed = true;
    try {
      const argv = dashArguments ? shieldArguments(this.argv, dashArguments, flags) : this.argv;
      const parsed = await Parser.parse(argv, { args, flags, strict, context: this });
      this.args = unshield(parsed.args) as typeof this.args;
      this.flags = parsed.flags as FlagsOf<C>;
    } catch (error) {
      throw usageError(error, command, flags);
    }
    this.out.json = Boolean(this.flags.json);
    this.out.quiet = Boolean(this.flags.quiet);
    if (this.flags.debug) onTrace((line) => this.out.debug(line));
  }
}
