import { Flags } from '@oclif/core';
import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { forFlag, readFlagsWithDryRun } from '../../cli/flags.js';
import { clock } from '../../cli/output.js';
import { portFlag } from '../../cli/smoke-flags.js';
import { alarmText, statusText } from '../../cli/views/smoke.js';
import { type SmokeEvent, watchSmoke } from '../../services/smoke/watch.js';

export default class SmokeWatch extends DeviceCommand<typeof SmokeWatch> {
  static override summary = 'Print smoke alarms as they begin and end.';
  static override description = 'Also reports when a device is lost, and when it is back.';
  static override examples = ['espctl smoke watch', 'espctl smoke watch -d all --json'];
  static override args = deviceArguments;
  static override flags = {
    port: portFlag,
    exec: Flags.string({
      description: 'A shell command to run for each change of a port. The change is in ESPCTL_EVENT.',
      helpValue: 'COMMAND',
    }),
    for: forFlag,
    ...readFlagsWithDryRun,
  };

  protected async execute(): Promise<void> {
    const { port, for: forMs, exec } = this.flags;
    await this.out.stream<SmokeEvent>(watchSmoke(this.session, { ports: port?.flat(), forMs, exec }), (line) => {
      const text = line.type === 'status' ? statusText(line) : alarmText(line.type, [line.port]);
      return `${clock(line.time)} ${line.device}: ${text}`;
    });
  }
}
