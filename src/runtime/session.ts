import { setMaxListeners } from 'node:events';
import { oneAtATime } from '../core/async.js';
import { EspctlError } from '../core/errors.js';
import { homeFolder } from '../core/paths.js';
import { Store } from '../store/store.js';
import { BrokerPool } from './broker-pool.js';
import type { Prompter, Ui } from './ui.js';

export const DEFAULT_TIMEOUT_MS = 5000;

/** The shared flags. */
export interface Settings {
  /** The values of `--device`. */
  devices?: string[];
  /** The values of `--exclude`. */
  excluded?: string[];
  broker?: string;
  timeoutMs?: number;
  concurrency?: number;
  dryRun?: boolean;
  yes?: boolean;
  strict?: boolean;
  /** The command changes no device, so it may work on more of them at once. */
  readOnly?: boolean;
}

export interface SessionOptions {
  /** The command's name, for the history. */
  command: string;
  settings: Settings;
  env: NodeJS.ProcessEnv;
  /** Aborts, with an INTERRUPTED error, when the run must stop. */
  signal: AbortSignal;
  ui: Ui;
}

/** One run of one command: every service receives it. */
export class Session {
  readonly command: string;
  readonly settings: Settings;
  readonly env: NodeJS.ProcessEnv;
  readonly signal: AbortSignal;
  readonly ui: Ui;
  readonly store: Store;
  readonly brokers: BrokerPool;
  readonly #serialize = oneAtATime();

  constructor({ command, settings, env, signal, ui }: SessionOptions) {
    this.command = command;
    this.settings = settings;
    this.env = env;
    this.signal = signal;
    this.ui = ui;
    this.store = new Store(homeFolder(env));
    this.brokers = new BrokerPool(this.store, env, signal, settings.timeoutMs ?? DEFAULT_TIMEOUT_MS, settings.broker);
    setMaxListeners(0, signal);
  }

  /** Asks the user, one task at a time. Returns undefined without a terminal. */
  async ask<T>(dialogue: (prompter: Prompter) => Promise<T>): Promise<T | undefined> {
    const { prompter } = this.ui;
    return prompter && this.#serialize(() => dialogue(prompter));
  }

  /** Gets agreement to an effect that completes "This will …": from `--yes` or a prompt. A dry run needs none. */
  async consent(effect: string): Promise<void> {
    if (this.settings.yes || this.settings.dryRun) return;
    const answer = await this.ask((prompter) => prompter.confirm(`This will ${effect}. Go on?`, false));
    if (answer) return;
    throw answer === undefined
      ? new EspctlError('NEEDS_CONSENT', `This will ${effect}.`, {
          hint: 'Add --yes to agree, or --dry-run to preview.',
        })
      : new EspctlError('NEEDS_CONSENT', 'Cancelled; nothing was changed.');
  }

  close(): Promise<void> {
    return this.brokers.close();
  }
}
