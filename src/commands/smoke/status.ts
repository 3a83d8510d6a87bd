import { Flags } from '@oclif/core';
import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { readFlags } from '../../cli/flags.js';
import { portFlag } from '../../cli/smoke-flags.js';
import { statusLine } from '../../cli/views/smoke.js';
import { listed } from '../../core/text.js';
import { exitCodeOfStatus, smokeStatus, unknownDevices } from '../../services/smoke/status.js';

export default class SmokeStatus extends DeviceCommand<typeof SmokeStatus> {
  static override summary = 'Show which smoke alarms are sounding.';
  static override description =
    'Reads every alarm board and smoke sensor unless you select some. ' +
    'Exits 6 on any alarm, else 3 if any input is unknown, else 0. A cut cable reads as clear.';
  static override examples = ['espctl smoke status', 'espctl smoke status --port 1-4 --probe'];
  static override args = deviceArguments;
  static override flags = {
    port: portFlag,
    probe: Flags.boolean({ description: 'Make stock OXRS firmware, which cannot be asked, repeat an active alarm.' }),
    ...readFlags,
  };

  protected async execute(): Promise<void> {
    const results = await smokeStatus(this.session, { ports: this.flags.port?.flat(), probe: this.flags.probe });
    this.out.readings(results, statusLine, exitCodeOfStatus(results));
    const unknown = unknownDevices(results);
    if (this.out.quiet && unknown.length > 0) this.out.warn(`Inputs are unknown on ${listed(unknown)}.`);
  }
}
