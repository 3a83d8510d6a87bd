import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { pulseFlags, pulseRequest } from '../../cli/smoke-flags.js';
import { portsText } from '../../drivers/capabilities/smoke.js';
import { hushAlarms } from '../../services/smoke/test-and-hush.js';

export default class SmokeHush extends DeviceCommand<typeof SmokeHush> {
  static override summary = 'Hush smoke alarms.';
  static override description =
    'Pulses the HUSH output of each port; with no --port, of those that are known to be sounding.';
  static override examples = ['espctl smoke hush --port 3 --channel 2', 'espctl smoke hush --yes'];
  static override args = deviceArguments;
  static override flags = pulseFlags;

  protected async execute(): Promise<void> {
    const results = await hushAlarms(this.session, pulseRequest(this.flags));
    this.out.results(results, ({ ports }) =>
      ports.length > 0 ? `hush pulse on ${portsText(ports)}` : 'no alarm sounds',
    );
  }
}
