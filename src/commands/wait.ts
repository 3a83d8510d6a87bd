import { DeviceCommand, deviceArguments } from '../cli/device-command.js';
import { durationFlag, parsedFlag, readFlags } from '../cli/flags.js';
import { valueText } from '../cli/views/event.js';
import type { Settings } from '../runtime/session.js';
import { parseGoal, type Reached, waitFor } from '../services/watch/wait.js';

const USUAL_LIMIT_MS = 300_000;

export default class Wait extends DeviceCommand<typeof Wait> {
  static override summary = 'Wait until a device is online, or a value meets a condition.';
  static override description = 'Waits for each selected device, and exits 3 when the time is up.';
  static override examples = [
    'espctl wait porch --timeout 2m',
    "espctl wait attic --until 'fan_speed>=3'",
    "espctl wait garage --until 'Zone 1=off' && espctl light off -d porch",
  ];
  static override args = deviceArguments;
  static override flags = {
    until: parsedFlag(
      parseGoal,
      'CONDITION',
    )({
      description: 'online (the default), offline, or NAME, one of = != < <= > >=, and a value.',
    }),
    ...readFlags,
    timeout: durationFlag({ description: 'How long to wait in all: 5m by default.', aliases: ['for'] }),
  };

  /** Each attempt keeps the usual deadline, so that one that hangs does not use up the whole wait. */
  protected override settings(): Settings {
    return { ...super.settings(), timeoutMs: undefined };
  }

  protected async execute(): Promise<void> {
    const { until = 'online', timeout = USUAL_LIMIT_MS } = this.flags;
    this.out.readings(await waitFor(this.session, until, timeout), reachedText);
  }
}

function reachedText(reached: Reached): string {
  if ('online' in reached) return reached.online ? 'online' : 'offline';
  return `${reached.name} is ${valueText(reached)}`;
}
