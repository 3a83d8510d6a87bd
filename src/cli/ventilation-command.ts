import type { Command } from '@oclif/core';
import { commandVentilation } from '../services/ventilation/control.js';
import { BaseCommand } from './base-command.js';
import { deviceFlags } from './flags.js';
import { changeText } from './views/ventilation.js';

/** A command that sends one key to the selected units, and shows what changed. */
export abstract class VentilationCommand<C extends typeof Command> extends BaseCommand<C> {
  static override flags = deviceFlags;

  protected async send(key: string, payload?: string): Promise<void> {
    this.out.results(await commandVentilation(this.session, key, payload), changeText);
  }
}
