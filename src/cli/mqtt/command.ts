import type { Command } from '@oclif/core';
import { BaseCommand } from '../base-command.js';
import { shieldValues } from './flags.js';

/** A command that reads its line as mosquitto's clients do. */
export abstract class MqttCommand<C extends typeof Command> extends BaseCommand<C> {
  override run(): Promise<number> {
    this.argv = shieldValues(this.argv);
    return super.run();
  }
}
