import { Args, type Command } from '@oclif/core';
import type { Settings } from '../runtime/session.js';
import { BaseCommand } from './base-command.js';

export const deviceArguments = { device: Args.string({ description: 'Whatever --device takes.', multiple: true }) };

/** A command under `device`, which takes its devices as arguments as well as through `--device`. */
export abstract class DeviceCommand<C extends typeof Command> extends BaseCommand<C> {
  /** The arguments that name devices. */
  protected named(): string[] {
    return (this.args as { device?: string[] }).device ?? [];
  }

  protected override settings(): Settings {
    const shared = super.settings();
    const devices = [...this.named(), ...(shared.devices ?? [])];
    return { ...shared, devices: devices.length > 0 ? devices : undefined };
  }
}
