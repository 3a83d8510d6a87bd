import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { pulseFlags, pulseRequest } from '../../cli/smoke-flags.js';
import { portsText } from '../../drivers/capabilities/smoke.js';
import { testAlarms } from '../../services/smoke/test-and-hush.js';

export default class SmokeTest extends DeviceCommand<typeof SmokeTest> {
  static override summary = 'Sound smoke alarms, and check that they report it.';
  static override description =
    "Pulses the TEST output of each port. The test is confirmed only when the alarm's input becomes active.";
  static override examples = [
    'espctl smoke test --port 3 --channel 1',
    'espctl smoke test --port 1-4 --pulse 5s --yes',
  ];
  static override args = deviceArguments;
  static override flags = pulseFlags;

  protected async execute(): Promise<void> {
    const results = await testAlarms(this.session, pulseRequest(this.flags));
    this.out.results(results, ({ ports }) => `test on ${portsText(ports)}`);
  }
}
