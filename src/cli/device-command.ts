import { Args, type Command } from '@oclif/core';
import { EspctlError } from '../core/errors.js';
import type { Settings } from '../runtime/session.js';
import { BaseCommand } from './base-command.js';

export const deviceArguments = {
  device: Args.string({ description: 'Anything that --device accepts.', multiple: true }),
};

/** A command that takes its devices as arguments as well as through `--device`. */
export abstract class DeviceCommand<C extends typeof Command> extends BaseCommand<C> {
  /** The arguments that name devices. */
  protected named(): string[] {
    return (this.args as { device?: string[] }).device ?? [];
  }

  protected override settings(): Settings {
    const shared = super.settings();
    if (this.named().length > 0) this.#refuseExclusiveFlags();
    const devices = [...this.named(), ...(shared.devices ?? [])];
    return { ...shared, devices: devices.length > 0 ? devices : undefined };
  }

  /** A flag that cannot go with `--device` cannot go with a device's name either. */
  #refuseExclusiveFlags(): void {
    const flag = Object.keys(this.flags).find((name) => this.ctor.flags[name]?.exclusive?.includes('device'));
    if (flag)
      throw new EspctlError('USAGE', `--${flag} cannot be used with a device.`, { hint: 'Leave one of them out.' });
  }
}
